"""Fixtures for the system tests. docs/testing.md explains them."""

import os

import pytest

pytest.register_assert_rewrite("harness")

from harness import BUILD, CORPUS, Lab, scapy  # noqa: E402
from harness.lab import remove_abandoned_labs  # noqa: E402


def pytest_sessionstart(session):
    if os.geteuid() != 0:
        raise pytest.UsageError("the system tests need root, to make network namespaces")
    if not (BUILD / "build.ninja").exists():
        raise pytest.UsageError(f"nothing is built in {BUILD}: run meson, or set TRGW_BUILD")
    if not hasattr(session.config, "workerinput"):
        remove_abandoned_labs()


def pytest_make_parametrize_id(val, argname):
    return f"v{val[0]}-v{val[1]}" if argname == "families" else None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if report.failed:
        for lab in Lab.open_labs:
            report.sections.extend(lab.report())


@pytest.fixture(scope="module")
def shared_lab(request):
    """Override this in a module to parametrise the gateway that its tests share."""
    with Lab(getattr(request.module, "CONFIG", None)) as lab:
        yield lab.start()


@pytest.fixture
def lab(shared_lab):
    """The module's registered gateway, with no calls; set up by the module's CONFIG, if any."""
    yield shared_lab
    shared_lab.reset()


@pytest.fixture
def ibcf(lab):
    return lab.ibcf


@pytest.fixture
def make_lab():
    """Makes labs for this test alone. Their daemons are not started."""
    labs = []

    def make(*arguments, **options):
        labs.append(Lab(*arguments, **options))
        return labs[-1]

    yield make
    for lab in labs:
        lab.close()


@pytest.fixture(scope="session")
def layers():
    """scapy's layers, such as layers.UDP."""
    return scapy()


@pytest.fixture(scope="session")
def corpus():
    if not CORPUS.is_dir():
        pytest.skip(f"there is no corpus of captured traffic at {CORPUS}; set TRGW_CORPUS")
    return CORPUS
