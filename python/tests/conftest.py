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


@pytest.fixture(scope="session")
def problem_folder(tmp_path_factory):
    """Twenty theorems that share no constant: a chain of links is to be followed, and every fork has a long dead end."""
    folder = tmp_path_factory.mktemp("problems")
    for number in range(20):
        formulas = [f"at(n{number}_0)", "![X, Y]: ((link(X, Y) & at(X)) => at(Y))", "![X]: (lost(s(X)) => lost(X))"]
        formulas += ["![X]: (lost(X) => at(X))", "![X]: ((lost(X) & lost(f(X))) => at(X))", f"lost(never{number})"]
        formulas += [f"link(n{number}_{step}, n{number}_{step + 1})" for step in range(2 + number)]
        axioms = "".join(f"fof(a{position}, axiom, {formula}).\n" for position, formula in enumerate(formulas))
        (folder / f"walk{number:02}.p").write_text(f"{axioms}fof(end, conjecture, at(n{number}_{2 + number})).\n")
    return folder


@pytest.fixture(scope="session")
def problems(problem_folder):
    return prooflog.Dataset.load(problem_folder)


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    """The working directory, with the `facts.csv` that the manual reads: families, and one uncle left to infer."""
    rows = ["head,relation,tail", "ted,brother,tom", "tom,father,ann"]
    for n in range(40):
        rows += [f"u{n},brother,f{n}", f"f{n},father,c{n}", f"u{n},uncle,c{n}", f"m{n},wife,f{n}", f"f{n},husband,m{n}"]
    (tmp_path / "facts.csv").write_text("\n".join(rows))
    monkeypatch.chdir(tmp_path)
