import pickle
import zlib

import numpy as np
import pytest

import prooflog
from prooflog import NodeKind, Program, ProveEnv

CYCLE = """
edge(a, b). edge(b, c). edge(c, a). edge(b, a). edge(a, c). edge(c, d).
path(X, Y) :- edge(X, Y).
path(X, Y) :- edge(X, Z), path(Z, Y).
"""


def score(goal, successor):
    """An arbitrary score that depends on the two goals alone."""
    return zlib.crc32(f"{goal} {successor}".encode()) / 2**30


def scores_of(graphs):
    sets, decode = graphs.sets, graphs.program.symbols.decode
    pairs = zip(sets.goals[sets.owners], sets.successors, strict=True)
    return np.array([score(decode(sets.rows(goal)), decode(sets.rows(successor))) for goal, successor in pairs])


def enumerate_episodes(env, observation):
    goal, *successors = filter(None, map(env.program.symbols.decode, observation["observations"]))
    weights, total = np.exp([score(goal, successor) for successor in successors]), 0
    for action, probability in enumerate(weights / weights.sum()):
        child = env.clone()
        observation, reward, ended, _, _ = child.step(action)
        total += probability * (reward if ended else enumerate_episodes(child, observation))
    return total


@pytest.mark.parametrize("settings", [{}, {"skip_forced": True}, {"loop_memory": False, "max_depth": 8}])
def test_the_sum_equals_enumeration_of_the_episodes(settings):
    program, queries = Program.from_source(CYCLE), ["path(a, d)", "path(d, a)", "path(b, X)"]
    graphs = program.goal_graphs(queries, **settings)
    envs = [ProveEnv(program, query, max_actions=8, **settings) for query in queries]
    expected = [enumerate_episodes(env, env.reset()[0]) for env in envs]
    assert graphs.success(scores_of(graphs)).probability == pytest.approx(expected, rel=1e-12)
    assert graphs.provable.tolist() == [True, False, True]


@pytest.mark.parametrize("normalize", [True, False])
def test_the_gradient_equals_finite_differences(normalize):
    graphs = Program.from_source(CYCLE).goal_graphs(["path(a, d)", "path(c, b)"], skip_forced=True)
    scores = scores_of(graphs)
    success = graphs.success(scores, normalize=normalize)
    moved = [graphs.success(scores + step, normalize=normalize).log_probability for step in 1e-6 * np.eye(len(scores))]
    expected = np.eye(2)[graphs.action_queries] * success.gradient[:, None]
    assert (moved - success.log_probability) / 1e-6 == pytest.approx(expected, abs=1e-5)
    assert np.count_nonzero(success.gradient) > 10


def test_the_arrays_are_enough_to_sum_oneself(family):
    graphs = family.goal_graphs(["ancestor(ann, eve)", "ancestor(ann, X)"])
    sets, values = graphs.sets, np.zeros(len(graphs.kinds) + 1)
    for node, kind in enumerate(graphs.kinds):
        values[node] = 1 if kind == NodeKind.TRUE else values[graphs.targets[sets.owners == node]].mean()
    assert values[graphs.roots] == pytest.approx(graphs.success(np.zeros(len(sets.successors))).probability)
    assert values[graphs.roots[0]] == pytest.approx(2 / 3**4 / 2 / 2)


def test_a_neural_predicate_is_not_renormalised():
    program = Program.from_source("nn(net, [X], Y, [0, 1, 2]) :: digit(X, Y). small(X) :- digit(X, Y), Y < 2.")
    graphs = program.goal_graphs("small(image)")
    of_network = (graphs.kinds[graphs.sets.owners] == NodeKind.NEURAL) & (graphs.targets >= 0)
    assert np.diff(graphs.sets.clause_offsets)[of_network].tolist() == [2]
    assert graphs.success(np.where(of_network, np.log(0.7), 0)).probability == pytest.approx([0.5 * 0.7])


def test_the_best_proofs_follow_the_scores(family):
    graphs = family.goal_graphs("ancestor(ann, dan)")
    for child in ("bob", "cat"):
        scores = [3 * (child in family.symbols.decode(graphs.sets.rows(goal))) for goal in graphs.sets.successors]
        (found,) = graphs.prove(scores, top=5)
        assert found.proofs[0].nodes[1].atom == f"parent(ann,{child})"
        assert sum(proof.probability for proof in found.proofs) == pytest.approx(found.probability)
        family.check(found)


def test_graphs_of_a_dataset_are_selected_and_pickled(kinship):
    graphs = kinship.goal_graphs(rule_depth=1)
    whole = graphs.success(scores_of(graphs)).probability
    assert 0 < graphs.provable.mean() < 1 and graphs.labels.all()
    by_ids = kinship.goal_graphs(kinship.triples()[[9, 2]], hide_facts=True, rule_depth=1)
    for part in (graphs[[9, 2]], pickle.loads(pickle.dumps(graphs[9:1:-7])), by_ids):
        assert part.success(scores_of(part)).probability.tolist() == whole[[9, 2]].tolist()
    assert kinship.goal_graphs(kinship.triples(), rule_depth=0).provable.all()
    for found in graphs[graphs.provable][:20].prove(scores_of(graphs[graphs.provable][:20])):
        assert found.proofs[0].nodes[0].kind == "rule"
        kinship.program.check(found)


def test_bad_scores_and_large_graphs_are_refused(family, kinship):
    graphs = family.goal_graphs("parent(ann, bob)")
    for scores in ([0], [0, np.nan, 0], [0, np.inf, 0], [[0, 0, 0]]):
        with pytest.raises(ValueError, match="score"):
            graphs.success(scores)
    barred = graphs.success([-np.inf] * 3)
    assert (barred.probability.tolist(), barred.gradient.tolist()) == ([0], [0, 0, 0])
    with pytest.raises(prooflog.LimitError, match="max_nodes"):
        family.goal_graphs("ancestor(ann, eve)", max_nodes=3)
    with pytest.raises(ValueError, match="no triple"):
        kinship.goal_graphs(np.array([[0, 0, -1]]))
