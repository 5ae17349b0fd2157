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


DIGITS = """
nn(net, [Image], Digit, [0,1,2,3,4,5,6,7,8,9]) :: digit(Image, Digit).
addition(X, Y, Sum) :- digit(X, A), digit(Y, B), Sum is A + B.
zeros([]).
zeros([X|Xs]) :- digit(X, 0), zeros(Xs).
"""


def test_a_neural_node_names_its_inputs():
    graphs = Program.from_source(DIGITS).goal_graphs("addition(train(70), train(71), 1)", lookahead=True)
    assert sorted(graphs.calls.values()) == [
        ("net", ("train(70)",), [[0], [1]]),
        ("net", ("train(71)",), [[0]]),
        ("net", ("train(71)",), [[1]]),
    ]
    assert sorted(graphs.calls) == np.flatnonzero(graphs.kinds == NodeKind.NEURAL).tolist()


def test_uniform_digits_add_up_to_nine_one_time_in_ten():
    program = Program.from_source(DIGITS)
    graphs = program.goal_graphs("addition(a, b, 9)")
    assert graphs.success(graphs.weights).probability == pytest.approx([0.1])
    assert program.prove("addition(a, b, 9)").probability == pytest.approx(0.1)


def test_a_graph_says_which_bound_cut_its_query_off(family):
    long = f"zeros([{', '.join(f'x{n}' for n in range(130))}])"
    program = Program.from_source(DIGITS)
    with pytest.warns(prooflog.CutoffWarning, match="the default max_depth") as caught:
        graphs = program.goal_graphs(["zeros([a])", long])
    assert (graphs.cutoffs, graphs.provable.tolist()) == ([(), ("max_depth",)], [True, False])
    assert caught[0].filename == __file__
    assert program.prove(long).probability == pytest.approx(1e-130, rel=1e-6, abs=0)
    assert family.goal_graphs("ancestor(ann, eve)", rule_depth=1).cutoffs == [("rule_depth",)]


def test_a_graph_that_is_too_large_names_its_query_and_rule_depth(family):
    with pytest.raises(prooflog.LimitError, match=r"max_nodes.*`ancestor\(ann,eve\)`.*rule_depth"):
        family.goal_graphs(["parent(ann, bob)", "ancestor(ann, eve)"], max_nodes=3)
