"""The examples, units, man pages and completion, as `meson install` lays them out."""

import json
import os
import re
import subprocess

import pytest

from harness import BUILD, ROOT, program

EXAMPLES = [ROOT / "config/trgw.conf", *sorted((ROOT / "config/examples").iterdir())]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def check(path, *options):
    return run(program("trgwctl"), "check", "-c", path, *options)


def install(root):
    result = run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    root = tmp_path_factory.mktemp("installed")
    install(root)
    return root


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_examples_are_valid_also_with_their_commented_keys(example, tmp_path):
    assert check(example).returncode == 0
    uncommented = tmp_path / "all.conf"
    uncommented.write_text(re.sub(r"^;(?=\S)", "", example.read_text(), flags=re.M))
    result = check(uncommented)
    assert result.returncode == 0, result.stderr


def test_check_reports_each_mistake_on_stderr(tmp_path):
    path = tmp_path / "bad.conf"
    lines = EXAMPLES[0].read_text().replace("port = east", "port = eats").splitlines()
    path.write_text("\r\n".join([*lines, "encodng = text"]), encoding="utf-16")
    result = check(path, "--json")
    expected = [
        (lines.index("port = eats") + 1,
         'port = eats: there is no [port eats] section; the nearest is "east"'),
        (len(lines) + 1, 'unknown key "encodng" in [controller]; the nearest is "encoding"')]
    assert result.returncode == 1
    assert result.stderr.splitlines() == [f"{path}:{line}: {text}" for line, text in expected]
    assert [tuple(m.values()) for m in json.loads(result.stdout)["mistakes"]] == expected
    assert "No such file" in check(tmp_path / "absent").stderr


def test_installing_again_keeps_the_operators_configuration(installed):
    path = installed / "etc/trgw/trgw.conf"
    assert check(path).returncode == 0
    path.write_text("; mine\n")
    install(installed)
    assert path.read_text() == "; mine\n"


def test_systemd_accepts_the_units(installed, tmp_path):
    for unit in installed.rglob("*.service"):
        (tmp_path / unit.name).write_text(re.sub(r"^(Exec\w+=)", rf"\1{installed}",
                                                 unit.read_text(), flags=re.M))
    units = sorted(tmp_path.iterdir())
    result = run("systemd-analyze", "verify", *units,
                 env={**os.environ, "MANPATH": str(next(installed.rglob("man")))})
    assert len(units) == 3 and (result.returncode, result.stderr) == (0, "")


def test_every_program_has_a_clean_man_page(installed):
    pages = {}
    for path in installed.rglob("man?/*"):
        result = run("man", "--warnings", "-l", path, env={**os.environ, "MANWIDTH": "120"})
        assert (result.returncode, result.stderr) == (0, "")
        pages[path.stem] = result.stdout
    assert {path.name for path in installed.rglob("*bin/*")} | {"trgw.conf"} == set(pages)
    assert "max_contexts" in pages["trgw.conf"] and "give the devices" in pages["trgwctl"]


@pytest.mark.parametrize("line, expected", [
    ("trgwctl con", ["context", "contexts", "controllers"]),
    ("trgwctl -c status dra", ["drain"]),
    ("trgwctl setup --u", ["--undo"]),
    ("trgwctl h248 --to c", ["compact"])])
def test_completion(installed, line, expected):
    result = run("bash", "-c", 'source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _trgwctl; '
                 'echo "${COMPREPLY[@]}"', next(installed.rglob("completions/trgwctl")),
                 *line.split())
    assert sorted(result.stdout.split()) == expected


def test_the_package_declares_what_the_build_needs():
    needed = set(run(ROOT / "scripts/install-deps", "--list", "build").stdout.split())
    declared = set(re.findall(r"^ ([a-z0-9.+-]+)", (ROOT / "debian/control").read_text(), re.M))
    assert needed - declared == {"gcc", "libc6-dev", "ninja-build"}
