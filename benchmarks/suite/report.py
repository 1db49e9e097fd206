"""A run's results as JSON, and from that as tables."""

from statistics import median
from typing import Any

from .figures import FIGURES, TARGETS, Target, number, spread
from .machine import Failure

FORMAT_VERSION = 1
Results = dict[str, Any]
Table = list[list[str]]


def judge(target: Target, samples: dict[str, list[float]]) -> dict[str, Any]:
    """The spread of a ratio runs from the worst pairing of trials to the best."""
    ours, theirs = samples[target.figure], samples[target.beside] if target.beside else [1]
    value = median(ours) / median(theirs)
    return {
        "label": target.label,
        "value": value,
        "min": min(ours) / max(theirs),
        "max": max(ours) / min(theirs),
        "at_most" if target.at_most else "at_least": target.bound,
        "met": value <= target.bound if target.at_most else value >= target.bound,
    }


def collect(samples: dict[str, list[float]], facts: dict[str, str],
            failures: dict[str, str]) -> Results:
    return {
        "version": FORMAT_VERSION,
        "conditions": facts,
        "figures": {
            key: {"label": figure.label, "unit": figure.unit, "median": median(samples[key]),
                  "min": min(samples[key]), "max": max(samples[key]), "samples": samples[key]}
            for key, figure in FIGURES.items() if key in samples},
        "targets": {
            key: judge(target, samples) for key, target in TARGETS.items()
            if target.figure in samples and (not target.beside or target.beside in samples)},
        "failures": failures,
    }


def merge(runs: list[Results]) -> Results:
    """Later runs replace the figures of earlier ones. A ratio is never taken between two runs."""
    if any(not isinstance(run, dict) or run.get("version") != FORMAT_VERSION for run in runs):
        raise Failure(f"these are not results in format {FORMAT_VERSION}")
    merged: Results = {"conditions": {}, "figures": {}, "targets": {}}
    for run in runs:
        for key, target in TARGETS.items():
            if target.figure in run["figures"] or target.beside in run["figures"]:
                merged["targets"].pop(key, None)
        for part, values in merged.items():
            values.update(run[part])
    for part, order in ("figures", list(FIGURES)), ("targets", list(TARGETS)):
        merged[part] = {key: merged[part][key] for key in order if key in merged[part]}
    return merged


def figure_table(results: Results) -> Table:
    return [["Measure", "Median", "Unit", "Spread"]] + [
        [figure["label"], number(figure["median"]), figure["unit"], spread(figure["samples"])]
        for figure in results["figures"].values()]


def bound_text(target: dict[str, Any]) -> str:
    return f"≤ {target['at_most']:g}" if "at_most" in target else f"≥ {target['at_least']:g}"


def target_table(results: Results) -> Table:
    return [["Comparison", "Reached", "Target", "Spread", "Verdict"]] + [
        [target["label"], number(target["value"]), bound_text(target),
         spread(sorted({target["min"], target["max"]})), "met" if target["met"] else "MISSED"]
        for target in results["targets"].values()]


def plain(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table)]
    return "".join(
        "  ".join(cell.rjust(width) if index == 1 else cell.ljust(width)
                  for index, (cell, width) in enumerate(zip(row, widths))).rstrip() + "\n"
        for row in table)


def as_text(results: Results) -> str:
    tables = [plain(table) for table in (figure_table(results), target_table(results))
              if len(table) > 1]
    failures = [f"FAILED {name}: {why}\n" for name, why in results["failures"].items()]
    return "\n".join(tables + failures)
