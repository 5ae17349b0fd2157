import pickle
import sys
import threading
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv

import prooflog
from prooflog import Program, ProveEnv, ProveVectorEnv, RaggedVectorEnv


def comparable(result):
    """A result as nested lists, without the proofs, which only single environments put in `info`."""
    if isinstance(result, dict):
        return {key: comparable(value) for key, value in result.items() if "proof" not in key}
    if isinstance(result, tuple) or (isinstance(result, np.ndarray) and result.dtype == object):
        return [comparable(item) for item in result]
    return (result.dtype, result.tolist()) if isinstance(result, np.ndarray) else result


def play_alike(ours, theirs, steps):
    generator = np.random.default_rng(0)
    result = ours.reset(seed=5)
    assert comparable(result) == comparable(theirs.reset(seed=5))
    observations, outcomes = result[0], set()
    for _ in range(steps):
        # Now and then a masked action.
        actions = generator.integers(observations["action_mask"].sum(1) + (generator.random() < 0.1))
        actions = np.minimum(actions, ours.single_action_space.n - 1)
        result = ours.step(actions)
        assert comparable(result) == comparable(theirs.step(actions))
        observations, _, ended, _, info = result
        assert observations in ours.observation_space
        assert (ours.action_masks() == observations["action_mask"]).all()
        outcomes |= set(info.get("final_info", info).get("outcome", ()))
        if ours.autoreset_mode is AutoresetMode.DISABLED and ended.any():
            observations, _ = ours.reset(options={"reset_mask": ended})
            assert comparable(observations) == comparable(theirs.reset(options={"reset_mask": ended})[0])
    return outcomes


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_native_batch_plays_as_single_environments_do(kinship, mode):
    options = {"data": kinship, "max_actions": 5, "rule_depth": 1, "negatives": 0.2}
    ours = gymnasium.make_vec("prooflog/Prove-v0", 6, autoreset_mode=mode, **options)
    assert isinstance(ours, ProveVectorEnv) and ours.metadata["autoreset_mode"] is mode
    theirs = SyncVectorEnv([partial(ProveEnv, **options)] * 6, autoreset_mode=mode)
    assert {"proved", "gave_up", "illegal_action"} <= play_alike(ours, theirs, 150)


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_environments_work_in_subprocesses(reachability, context):
    make = partial(gymnasium.make, "prooflog:prooflog/Prove-v0", data=reachability, skip_forced=True)
    theirs = AsyncVectorEnv([make] * 2, context=context)
    try:
        assert "proved" in play_alike(ProveVectorEnv(reachability, num_envs=2, skip_forced=True), theirs, 200)
    finally:
        theirs.close()


@pytest.mark.parametrize("mode", ["next_step", "same_step"])
def test_the_ragged_view_holds_what_the_padded_one_does(kinship, mode):
    options = {"num_envs": 8, "autoreset_mode": mode, "rule_depth": 2}
    ragged, padded = RaggedVectorEnv(kinship, **options), ProveVectorEnv(kinship, overflow="raise", **options)
    (sets, _), (observations, _) = ragged.reset(seed=1), padded.reset(seed=1)
    generator = np.random.default_rng(0)
    for _ in range(40):
        assert (sets.action_counts == observations["action_mask"].sum(1)).all() and sets.atoms[:, 0].all()
        for at, slots in enumerate(observations["observations"]):
            goals = [sets.goals[at], *sets.successors[sets.owners == at]]
            assert np.array_equal(np.concatenate([sets.rows(goal) for goal in goals]), slots[slots[..., 0] != 0])
        actions = generator.integers(sets.action_counts)
        (sets, *ours, _), (observations, *theirs, _) = ragged.step(actions), padded.step(actions)
        assert np.array_equal(ours, theirs)


def test_the_ragged_view_names_the_clauses():
    program = Program.from_source("p(X) :- q. p(a) :- q. p(a). q.")
    sets, _ = RaggedVectorEnv(program, "p(a)").reset()
    groups = [program.clause_groups[group] for group in sets.clauses]
    assert (groups, sets.clause_offsets.tolist()) == (["p(X) :- q", "p(a) :- q", "p/1"], [0, 2, 3, 3])


def test_a_proof_outlives_the_reset_and_a_pickle(family):
    envs = ProveVectorEnv(family, "parent(dan, X)", num_envs=2, autoreset_mode="same_step", render_mode="ansi")
    envs.reset(options={"queries": ["parent(bob, X)", None]})
    envs.step([0, 1])
    for twin in (pickle.loads(pickle.dumps(envs)), envs.clone(), envs):
        assert (twin.proof(0).answer, twin.proof(1)) == ("parent(bob,dan)", None)
        assert twin.render() == ("goal: parent(dan,_0)\n  0  True\n  1  False\n",) * 2
        assert twin.step([1, 0])[4]["final_info"]["outcome"].tolist() == ["gave_up", "proved"]
        assert (twin.proof(0), twin.proof(1).answer) == (None, "parent(dan,eve)")


def test_a_refused_step_changes_nothing(family):
    envs = RaggedVectorEnv(family, "parent(ann, bob)", num_envs=2, autoreset_mode="disabled", strict=True)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    before = envs.reset()
    for actions in ([0, 2], [0], [0.0, 1.0], [[0, 0]]):
        with pytest.raises(ValueError):
            envs.step(actions)
    assert data_equivalence(envs.reset(options={"reset_mask": np.zeros(2, bool)}), before)
    assert envs.step([0, 1])[1].tolist() == [1, 0]
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])


def test_after_an_error_in_the_program_a_reset_is_needed():
    envs = RaggedVectorEnv(Program.from_source("p :- q. q :- _ is 1 // 0."), "p", num_envs=2)
    envs.reset()
    with pytest.raises(prooflog.SolveError):
        envs.step([1, 0])
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    assert envs.step([1, 1])[2].all()


@pytest.mark.parametrize("call", ["step", "graphs"])
def test_batch_calls_release_the_gil(call):
    program = Program.from_source("p :- q. q :- work, p. work :- forall(between(1, 20000, _), true).")
    envs = RaggedVectorEnv(program, "p", num_envs=4, loop_memory=False, max_depth=10_000)
    envs.reset()
    step = partial(envs._batch.native.step, np.zeros(4, dtype=np.int64), False)
    work = step if call == "step" else partial(program.goal_graphs, ["p"] * 4)
    work()
    go, ran = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: (go.wait(), ran.set()))
    # With no forced switches, the other thread runs only if this one lets go of the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        go.set()
        released = any((work(), ran.is_set())[1] for _ in range(1000))
    finally:
        sys.setswitchinterval(interval)
    thread.join()
    assert released


def test_the_ragged_view_takes_gymnasiums_wrappers(reachability):
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(RaggedVectorEnv(reachability, num_envs=8, strict=True))
    envs.reset(seed=0)
    envs.action_space.seed(0)
    episodes = 0
    for _ in range(20):
        sets, rewards, ended, _, info = envs.step(envs.action_space.sample())
        assert sets in envs.observation_space and (not ended.any() or (info["episode"]["r"] == rewards).all())
        episodes += ended.sum()
    assert envs.episode_count == episodes > 20
    envs.close()
    assert envs.unwrapped.closed
