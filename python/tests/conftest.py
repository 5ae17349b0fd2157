import pytest

import prooflog

FAMILY = """
parent(ann, bob). parent(ann, cat). parent(bob, dan). parent(cat, dan). parent(dan, eve).
ancestor(X, Y) :- parent(X, Y).
ancestor(X, Y) :- parent(X, Z), ancestor(Z, Y).
"""


@pytest.fixture(scope="session")
def family():
    return prooflog.Program.from_source(FAMILY)


@pytest.fixture(scope="session")
def reachability():
    return prooflog.Dataset.reachability([6, 4, 5], branching=2)


@pytest.fixture(scope="session")
def kinship():
    return prooflog.Dataset.kinship(60)
