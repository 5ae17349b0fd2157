import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

import prooflog
from prooflog import Dataset, Program, ProveEnv, Token


def decoded(env, observation):
    return [env.program.symbols.decode(goal) for goal in observation["observations"]]


def play(env, steps, seed=0):
    """What `steps` random legal actions bring, with a reset after each episode."""
    generator, results = np.random.default_rng(seed), []
    for _ in range(steps):
        results.append(env.step(generator.integers(env.action_masks().sum())))
        if results[-1][2]:
            results.append(env.reset())
    return tuple(results)


@pytest.mark.parametrize("data", ["reachability", "kinship"])
def test_check_env_passes_without_warnings(data, request):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("prooflog/Prove-v0", data=request.getfixturevalue(data), render_mode="ansi").unwrapped)


def test_an_episode_by_hand(family):
    env = ProveEnv(family, "ancestor(ann, dan)", render_mode="ansi", max_actions=4)
    observation, info = env.reset()
    rule_bodies = ["parent(ann,dan)", "parent(ann,_0), ancestor(_0,dan)"]
    assert decoded(env, observation) == ["ancestor(ann,dan)", *rule_bodies, "False", ""]
    masks = observation["action_mask"], info["action_mask"], env.action_masks()
    assert [(mask.dtype, mask.tolist()) for mask in masks] == [(t, [1, 1, 1, 0]) for t in (np.float32, np.int8, bool)]
    assert env.step(1)[1:4] == (0.0, False, False)
    assert env.render().splitlines() == [
        "goal: parent(ann,_0),ancestor(_0,dan)",
        "  0  ancestor(bob,dan)",
        "  1  ancestor(cat,dan)",
        "  2  False",
    ]
    env.step(1), env.step(0)
    assert env.proof() is None
    observation, reward, terminated, truncated, info = env.step(0)
    assert (reward, info["outcome"]) == (1.0, "proved") and terminated is True and truncated is False
    assert decoded(env, observation) == ["True", "False", "", "", ""]
    assert info["action_mask"].tolist() == [1, 0, 0, 0]
    assert [node.atom for node in env.proof().nodes if node.kind == "fact"] == ["parent(ann,cat)", "parent(cat,dan)"]
    family.check(info["proof"])
    with pytest.raises(ResetNeeded):
        env.step(0)


def test_the_label_sets_the_reward_and_nothing_else(family):
    env = ProveEnv(family)
    runs = [(env.reset(options={"query": ("parent(ann, bob)", label)}), env.step(0)) for label in (True, False)]
    assert [step[1] for _, step in runs] == [1, -1]
    assert data_equivalence(*[(reset, step[0], step[4]) for reset, step in runs])


def test_limits_terminate_with_their_reason(family):
    env = ProveEnv(family, "ancestor(ann, eve)", max_depth=2)
    env.reset(), env.step(1)
    _, reward, terminated, truncated, info = env.step(0)
    assert (reward, terminated, truncated, info["outcome"]) == (0, True, False, "max_depth")


def test_a_masked_action_fails_the_episode_or_raises(family):
    env = ProveEnv(family, "parent(ann, bob)", max_actions=5)
    env.reset()
    for outside in (-1, 5):
        with pytest.raises(prooflog.IllegalActionError):
            env.step(outside)
    _, reward, terminated, _, info = env.step(2)
    assert (reward, terminated, info["outcome"]) == (0, True, "illegal_action")

    strict = ProveEnv(family, "parent(ann, bob)", max_actions=5, strict=True)
    strict.reset()
    with pytest.raises(prooflog.IllegalActionError, match="0 to 1, not 2"):
        strict.step(2)
    assert strict.step(0)[1] == 1


@pytest.mark.parametrize("count", range(1, 10))
def test_pages_reach_every_successor(count):
    env = ProveEnv(Program.from_source(""), f"between(1, {count}, N)", max_actions=4, max_depth=1)
    observation, _ = env.reset()
    answers = []
    while True:
        slots = observation["observations"][1:, 0, 0].tolist()
        assert slots[len(env.actions) - 1] == Token.FALSE
        answers += [env.clone().step(at)[4]["proof"].answer for at, slot in enumerate(slots) if slot == Token.TRUE]
        if Token.MORE not in slots:
            break
        observation, reward, terminated, _, _ = env.step(slots.index(Token.MORE))
        assert (reward, terminated) == (0, False)
    assert answers == [f"between(1,{count},{number})" for number in range(1, count + 1)]


def test_overflow_can_be_an_error(family):
    with pytest.raises(prooflog.LimitError, match="6 actions and max_actions is 5"):
        ProveEnv(family, "parent(X, Y)", max_actions=5, overflow="raise").reset()


def test_the_shape_comes_from_the_program(family, reachability, kinship):
    def shape(*arguments, **options):
        return ProveEnv(*arguments, **options).observation_space["observations"].shape

    assert shape(family) == (1 + 3, 2, 3)
    assert shape(family, "parent(X, Y), ancestor(Y, Z)") == (1 + 6, 2, 3)
    assert shape(reachability) == shape(reachability, split="test") == (1 + 3, 2, 3)
    assert [shape(kinship, **limit)[1] for limit in ({}, {"rule_depth": 2}, {"goal_size": 6})] == [8, 3, 2]
    assert shape(kinship, rule_depth=1)[0] < shape(kinship)[0]
    env = ProveEnv(kinship, overflow="raise", rule_depth=2)
    env.reset(seed=0)
    assert not any(Token.CUT in result[0]["observations"] for result in play(env, 500))


def test_what_does_not_fit_is_marked():
    env = ProveEnv(Program.from_source("p :- q(f(a, [b])), r, r. q(_). r."), "p")
    assert decoded(env, env.reset()[0])[1] == "q(f(a,[|](b,[]))), r, r"
    assert decoded(env, env.reset(options={"query": "q(z)"})[0])[0] == "q(<unknown>)"
    env = ProveEnv(env.program, "p", max_atoms=2, max_tokens=4)
    assert decoded(env, env.reset()[0])[1] == "q(f(a,...)), ..."


def test_a_training_fact_is_hidden_and_negatives_are_no_facts():
    facts = [("a", "r", "b"), ("b", "r", "a"), ("b", "r", "c")]
    data = Dataset.from_triples(facts, test=[("c", "r", "b")], rules="r(X, Y) :- r(Y, X).")
    for hide, actions in [({}, ["r(b,a)", "False"]), ({"hide_facts": False}, ["True", "r(b,a)", "False"])]:
        env = ProveEnv(data, **hide)
        env.reset(options={"query": "r(a, b)"})
        assert env.actions == actions

    def drawn(**options):
        env = ProveEnv(data, **options)
        env.reset(seed=0)
        return [env.reset() and env.query for _ in range(400)]

    known = {goal for goal, _ in data.queries()}
    training = drawn(negatives=3)
    assert all((goal in known) == label for goal, label in training)
    assert 70 < sum(label for _, label in training) < 130
    assert {goal for goal, label in drawn(split="test") if not label} == {"r(b,b)", "r(c,a)", "r(c,c)"}


def test_a_seed_replays(kinship):
    env = ProveEnv(kinship)
    first, again, other = [(env.reset(seed=seed), play(env, 60)) for seed in (1, 1, 2)]
    assert data_equivalence(first, again, exact=True) and not data_equivalence(first[0], other[0])


@pytest.mark.parametrize("twin_of", [ProveEnv.clone, copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
def test_a_copy_keeps_the_options_and_the_episode(kinship, twin_of):
    options = {"max_actions": 3, "max_atoms": 2, "max_depth": 3, "negatives": 0.5, "skip_forced": True}
    env = ProveEnv(kinship, split="valid", strict=True, render_mode="ansi", **options)
    env.reset(seed=3)
    for steps in range(6):
        play(env, steps)
        twin = twin_of(env)
        assert (twin.render(), twin.observation_space) == (env.render(), env.observation_space)
        assert data_equivalence(play(twin, 40), play(env, 40), exact=True)


def test_a_clone_may_search_the_whole_tree(family):
    def proofs(env):
        for action in range(len(env.actions)):
            child = env.clone()
            yield from [child.proof()] if child.step(action)[2] else proofs(child)

    env = ProveEnv(family, "ancestor(ann, eve)")
    env.reset()
    assert [proof.nodes[1].atom for proof in proofs(env) if proof] == ["parent(ann,bob)", "parent(ann,cat)"]


def test_a_path_is_loaded(tmp_path):
    (tmp_path / "program.pl").write_text("p(a).")
    (tmp_path / "train.txt").write_text("0 :: p(a).")
    for env, query in [
        (ProveEnv(tmp_path), ("p(a)", False)),
        (ProveEnv(tmp_path / "program.pl", "p(X)"), ("p(X)", True)),
    ]:
        env.reset()
        assert env.query == query


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"max_actions": 2}, ValueError, "max_actions"),
        ({"max_actions": 2**20, "max_atoms": 2**20}, prooflog.LimitError, "max_atoms"),
        ({"overflow": "drop"}, ValueError, "overflow"),
        ({"render_mode": "human"}, ValueError, "render_mode"),
        ({"split": "tset"}, ValueError, "no split"),
        ({"negatives": 2}, ValueError, "graph"),
        ({"lookahead": True}, ValueError, "lookahead"),
        ({"skip_force": True}, TypeError, "skip_forced"),
        ({"queries": ["rech(a0, c1)"]}, prooflog.SolveError, "reach/2"),
        ({"queries": [("reach(a0, c1)", 2)]}, TypeError, "label"),
        ({"queries": []}, ValueError, "no query"),
    ],
)
def test_bad_options_are_refused(reachability, options, error, message):
    with pytest.raises(error, match=message):
        ProveEnv(reachability, **options).reset()


def test_a_term_with_an_unknown_functor_is_one_token():
    env = ProveEnv(Program.from_source("p(f(_, _), a). q."), max_atoms=2)
    for goal, shown in [
        ("p(f(g(a, a), a), h(a))", "p(f(<unknown>,a),<unknown>)"),
        ("f(a, a) = a", "<unknown>(f(a,a),a)"),
    ]:
        assert decoded(env, env.reset(options={"query": goal})[0])[0] == shown


def test_the_picture_that_libraries_ask_for_by_default_shows_the_tokens(family):
    env = gymnasium.make("prooflog/Prove-v0", data=family, queries="ancestor(ann, dan)", render_mode="rgb_array")
    tokens = env.reset()[0]["observations"].reshape(4, -1)
    squares = env.render()[::6, ::6]
    assert np.array_equal((squares == 255).all(-1), tokens == Token.PAD)
    assert len(np.unique(squares.reshape(-1, 3), axis=0)) == len(np.unique(tokens))
