import os

import pytest

import prooflog

FAMILY = """
parent(ann, bob). parent(ann, cat). parent(bob, dan). parent(cat, dan). parent(dan, eve).
ancestor(X, Y) :- parent(X, Y).
ancestor(X, Y) :- parent(X, Z), ancestor(Z, Y).
"""


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where CI is set, a test that would be skipped fails."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped where CI is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def family():
    return prooflog.Program.from_source(FAMILY)


@pytest.fixture(scope="session")
def reachability():
    return prooflog.Dataset.reachability([6, 4, 5], branching=2)


@pytest.fixture(scope="session")
def kinship():
    return prooflog.Dataset.kinship(60)
