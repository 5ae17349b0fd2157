"""Each call here would run for minutes or for ever, so a test that ends has been interrupted."""

import signal
import socket
from contextlib import contextmanager

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import prooflog
from prooflog import Datalog, Dataset, Problem, Program, ProveEnv, RaggedVectorEnv

UNBOUNDED = {"max_inferences": 10**17}
SPIN = Program.from_source("""
    spin :- repeat, fail.
    guarded :- catch(spin, _, true).
    grow(0, _) :- !.
    grow(N, f(T, T)) :- M is N - 1, grow(M, T).
    compare_trees :- grow(80, A), grow(80, B), A = B.
    start :- next. next :- last. last :- \\+ spin.
    count(N) :- between(1, 200000, _), fail ; M is N + 1, count(M).
    fine.
""")


@contextmanager
def ctrl_c(after=0.1):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, after)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def dense_graph():
    rows = np.random.default_rng(0).integers(0, [2000, 20, 2000], (40_000, 3)).tolist()
    return [(f"e{head}", f"r{relation}", f"e{tail}") for head, relation, tail in rows]


CALLS = {
    "query": lambda: SPIN.query("spin", **UNBOUNDED),
    "catch": lambda: SPIN.query("guarded", **UNBOUNDED),
    "one unification": lambda: SPIN.query("compare_trees", **UNBOUNDED),
    "goal_graphs": lambda: SPIN.goal_graphs("count(0)", max_depth=10**6),
    "prove": lambda: SPIN.prove("start", **UNBOUNDED),
    "search": lambda: SPIN.search("count(0)", max_depth=10**6),
    "reset": lambda: ProveEnv(SPIN, "last", **UNBOUNDED).reset(),
    "theorem": lambda: Problem.from_source("""
        fof(a, axiom, ![X]: (p(s(X)) => p(X))). fof(b, axiom, ![X]: (p(t(X)) => p(X))).
        fof(c, axiom, p(b)). fof(d, conjecture, p(a)).
    """).search(max_expanded=10**12, max_memory=10**5),
    "datalog": lambda: Datalog.from_source("", {"n": range(2000)}, max_steps=10**17).count(
        "n(A), n(B), n(C), n(D), A + B + C + D < 0"
    ),
    "mining": lambda: prooflog.mine_rules(dense_graph(), max_length=7, max_paths=10**15, max_fanout=0, threads=1),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_long_call_is_interrupted_and_the_program_stays_whole(call):
    with ctrl_c(0.3 if call == "mining" else 0.1):
        CALLS[call]()
    assert SPIN.query("fine") == [{}]


def test_an_interrupted_step_needs_a_reset():
    envs = RaggedVectorEnv(SPIN, "start", num_envs=2, **UNBOUNDED)
    envs.reset()
    with ctrl_c():
        envs.step([0, 0])
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    envs.reset(options={"queries": ["fine"] * 2})
    assert envs.step([0, 0])[1].tolist() == [1, 1]


def test_a_model_answers_after_an_interrupted_question():
    model = Datalog.from_source("never :- n(A), n(B), n(C), n(D), A + B + C + D < 0.", {"n": range(2000)})
    with ctrl_c():
        model.query("never")
    assert model.count("n/1") == 2000


def test_a_download_that_gets_no_answer_is_interrupted(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("PROOFLOG_MIRROR", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        for name in ("ALL_PROXY", "HTTP_PROXY", "HTTPS_PROXY"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.lower(), raising=False)
        with ctrl_c():
            Dataset.fetch("family", progress=False)
    assert not (tmp_path / "prooflog/data/family").exists()


def test_interrupted_training_resumes_to_the_same_figures(kinship, tmp_path):
    settings = {"tuning": {"choose": []}, "max_length": 2, "prior": {"dimension": 8, "epochs": 400}, "threads": 1}

    def interrupt(progress):
        if progress.stage == "prior" and progress.done > 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        prooflog.train("kg", kinship, out=tmp_path / "broken", progress=interrupt, **settings)
    resumed = prooflog.train("kg", kinship, out=tmp_path / "broken", resume=True, progress=False, **settings)
    whole = prooflog.train("kg", kinship, out=tmp_path / "whole", progress=False, **settings)
    assert resumed.evaluate(progress=False)["mrr"] == whole.evaluate(progress=False)["mrr"]
