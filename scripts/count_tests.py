"""Prints the closing line of scripts/test: count_tests.py REPORT_FOLDER [FAILED_STEP...]"""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def count_meson(report: Path) -> Counter[str]:
    """Counts cmocka's cases. A program that reports none, or dies, counts as one itself."""
    counts: Counter[str] = Counter()
    for line in report.read_text().splitlines():
        program = json.loads(line)
        output = program.get("stdout", "") + program.get("stderr", "")
        passed = len(re.findall(r"^\[ +OK \]", output, re.MULTILINE))
        skipped = len(set(re.findall(r"^\[ +SKIPPED \] (\w+)$", output, re.MULTILINE)))
        failed = len(set(re.findall(r"^\[ +FAILED +\] (\w+)$", output, re.MULTILINE)))
        if program["result"] == "SKIP":
            skipped = max(skipped, 1)
        elif program["result"] != "OK":
            failed = max(failed, 1)
        elif not skipped:
            passed = max(passed, 1)
        counts.update(passed=passed, failed=failed, skipped=skipped)
    return counts


def count_pytest(report: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase"):
        outcomes = {child.tag for child in case}
        if outcomes & {"failure", "error"}:
            counts["failed"] += 1
        else:
            counts["skipped" if "skipped" in outcomes else "passed"] += 1
    return counts


def main() -> int:
    counters = {".json": count_meson, ".xml": count_pytest}
    steps = {path.stem: counters[path.suffix](path) for path in Path(sys.argv[1]).iterdir()}
    for step in sys.argv[2:]:
        # A step can fail outside any test: in lint, in its build, or in its runner.
        counts = steps.setdefault(step, Counter())
        counts["failed"] = max(counts["failed"], 1)
    total = sum(steps.values(), Counter[str]())
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
