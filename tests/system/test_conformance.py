"""docs/conformance.md names only tests that exist."""

import re

from harness import ROOT

PAGE = (ROOT / "docs/conformance.md").read_text()
TESTS = ROOT / "tests"


def test_every_named_test_exists():
    named = re.findall(r"`([\w/]+): (\w+)`", PAGE)
    assert len(named) > 100
    missing = []
    for file, name in named:
        if "/" in file:
            path, definition = TESTS / f"{file}.c", rf"^(static void {name}\(|TEST\({name}\))"
        else:
            path, definition = TESTS / f"system/test_{file}.py", rf"^def test_{name}\("
        if not path.exists() or not re.search(definition, path.read_text(), re.MULTILINE):
            missing.append(f"{file}: {name}")
    assert missing == []


def test_every_supported_row_names_a_test():
    rows = [row for row in PAGE.splitlines() if re.search(r"\| (Yes|Partly)\b", row)]
    assert len(rows) > 50
    assert [row for row in rows if not re.search(r"`[\w/]+: \w+`", row)] == []
