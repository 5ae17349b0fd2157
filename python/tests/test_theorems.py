"""TPTP problems as datasets and environments, step features, and search under the caller's scores."""

import pickle
import shutil
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import prooflog
from prooflog import ActionSets, Dataset, Problem, Program, ProveEnv, ProveVectorEnv, RaggedVectorEnv

SOCRATES = """
fof(men_die, axiom, ![X]: (man(X) => mortal(X))).
fof(a_man, axiom, man(socrates)).
fof(someone_dies, conjecture, ?[X]: mortal(X)).
"""


def rows(features):
    """Each action's features as pairs of a position and a value."""
    pairs = list(zip(features.indices.tolist(), features.values.tolist(), strict=True))
    return [pairs[start:end] for start, end in zip(features.offsets[:-1], features.offsets[1:], strict=True)]


def test_a_folder_is_split_as_the_command_line_splits_it(problems):
    assert repr(problems) == "<Dataset of problems: 15 train, 1 valid, 4 test>"
    assert [problem.name for problem in problems.problems("test")] == ["walk04", "walk09", "walk14", "walk19"]
    assert problems.queries("valid") == [("walk11", True)]
    with pytest.raises(AttributeError, match="program of its own"):
        _ = problems.program
    with pytest.raises(ValueError, match="no end"):
        problems.goal_graphs()


def test_problems_of_one_name_stay_apart_and_pickle_without_their_files(tmp_path):
    for split, text in [("train", SOCRATES), ("test", "fof(c, conjecture, p | ~p).")]:
        (tmp_path / "set" / split).mkdir(parents=True)
        (tmp_path / "set" / split / "same.p").write_text(text)
    stored = pickle.dumps(Dataset.load(tmp_path / "set"))
    shutil.rmtree(tmp_path / "set")
    data = pickle.loads(stored)
    assert (data.queries("train"), data.queries("test")) == ([("same", True)], [("same#2", True)])
    assert data.search("test")[0].proof.formulas == ["c"]


def test_an_episode_gives_a_proof_in_the_problems_own_terms():
    problem = Problem.from_source(SOCRATES, "socrates")
    env = ProveEnv(problem)
    observation, info = env.reset()
    assert env.symbols.decode(observation["observations"][1]) == "+mortal(_0)"
    while "outcome" not in info:
        _, reward, _, _, info = env.step(0)
    proof = info["proof"]
    assert (reward, proof.status, proof.formulas) == (1, "Theorem", ["someone_dies", "men_die", "a_man"])
    assert [node.atom for node in proof.nodes] == ["$false", "mortal(socrates)", "man(socrates)"]
    problem.check(proof)
    with pytest.raises(prooflog.ProofError):
        Problem.from_source(SOCRATES.replace("socrates", "plato")).check(proof)


def test_a_training_problem_may_be_proved_by_its_empty_clause():
    (attempt,) = Problem.from_source("cnf(c, negated_conjecture, $false).").dataset.search("train")
    assert attempt.proved and attempt.taken.tolist() == [0]


def test_problems_share_their_tokens(problems):
    envs = RaggedVectorEnv(problems, num_envs=2)
    sets, _ = envs.reset(options={"queries": ["walk00", "walk19"]})
    one, other = (sets.rows(sets.successors[first])[0] for first in sets.action_offsets[:2])
    assert [problems.symbols.decode(row) for row in (one, other)] == ["+at(n0_2)", "+at(n19_21)"]
    assert one[0] == other[0] and one[1] != other[1]
    with pytest.raises(ValueError, match="did you mean `walk0"):
        envs.reset(options={"queries": ["wlak00", None]})


def test_check_env_passes_with_problems_and_features(problems):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("prooflog/Prove-v0", data=problems, features=True).unwrapped)


def test_both_views_and_a_pickle_have_the_same_features(problems):
    options = {"num_envs": 6, "autoreset_mode": "same_step", "features": True}
    ragged, padded = RaggedVectorEnv(problems, **options), ProveVectorEnv(problems, **options)
    (sets, _), (observations, _) = ragged.reset(seed=0), padded.reset(seed=0)
    generator = np.random.default_rng(0)
    for _ in range(20):
        assert observations in padded.observation_space
        shown = []
        for at, count in enumerate(sets.action_counts):
            arrays = (observations[name][at] for name in ("features", "feature_values", "feature_offsets"))
            shown += rows(prooflog.StepFeatures(*arrays, 0))[:count]
        assert shown == rows(sets.features) and all(shown)
        actions = generator.integers(sets.action_counts - 1)
        twin = pickle.loads(pickle.dumps(padded))
        sets, observations = ragged.step(actions)[0], padded.step(actions)[0]
        assert data_equivalence(twin.step(actions)[0], observations, exact=True)


def test_features_that_do_not_fit_are_cut_evenly_and_a_page_has_its_own(family):
    whole = rows(RaggedVectorEnv(family, "parent(X, Y)", features=True).reset()[0].features)
    env = ProveEnv(family, "parent(X, Y)", features=True, max_actions=4, max_features=10)
    assert env.reset()[0]["feature_offsets"].tolist() == [0, 3, 6, 6, 9]
    observation = env.step(2)[0]
    assert observation["feature_offsets"].tolist() == [0, 2, 4, 6, 8]
    assert observation["features"][:8].tolist() == [index for row in whole[2:] for index, _ in row[:2]]


def test_a_step_has_the_same_features_in_every_program():
    def first_step(source):
        return rows(Program.from_source(source).goal_graphs("p(a)", features=True).sets.features)[-2]

    assert first_step("p(X) :- q(X). q(a).") == first_step("other(b). q(a). p(X) :- q(X).") != []
    assert first_step("p(X) :- q(X). q(a).") != first_step("p(X) :- q(X), q(X). q(a).")


def test_concatenated_sets_keep_their_goals_and_features(family):
    parts = [family.goal_graphs(goal, features=True).sets for goal in ("ancestor(ann, dan)", "ancestor(dan, eve)")]
    joined = ActionSets.concatenate(parts)

    def successors(sets):
        return [family.symbols.decode(sets.rows(goal)) for goal in sets.successors]

    assert successors(joined) == successors(parts[0]) + successors(parts[1])
    assert rows(joined.features) == rows(parts[0].features) + rows(parts[1].features)
    weights = np.random.default_rng(0).normal(size=joined.features.size)
    expected = [sum(weights[index] * value for index, value in row) for row in rows(joined.features)]
    assert np.allclose(joined.features.dot(weights), expected)


def test_the_search_follows_the_callers_scores(family):
    def towards(name):
        return lambda sets: [9.0 * (name in family.symbols.decode(sets.rows(goal))) for goal in sets.successors]

    for name in ("bob", "cat"):
        attempt = family.search("ancestor(ann, dan)", towards(name))
        assert (attempt.outcome, attempt.proof.nodes[1].atom) == ("proved", f"parent(ann,{name})")
        family.check(attempt.proof)
        taken = attempt.choices.successors[attempt.choices.action_offsets[:-1] + attempt.taken]
        assert [family.symbols.decode(attempt.choices.rows(goal)) for goal in taken[1:]] == [
            f"ancestor({name},dan)",
            f"parent({name},dan)",
            "True",
        ]


def test_a_search_says_how_it_ended(family):
    assert family.search("ancestor(eve, ann)").outcome == "no_proof"
    assert family.search("ancestor(ann, eve)", max_expanded=2).outcome == "max_expanded"
    cut = family.search("ancestor(ann, eve)", max_depth=2)
    assert (cut.outcome, cut.cutoffs, cut.proof) == ("cut_off", ("max_depth",), None)
    assert Problem.from_source("fof(a, axiom, p). fof(c, conjecture, q).").search().status == "CounterSatisfiable"


def test_a_search_that_was_barred_claims_no_counterexample():
    attempt = Problem.from_source(SOCRATES).search(lambda sets: np.where(sets.successors == 0, 0, -np.inf))
    assert (attempt.outcome, attempt.status) == ("cut_off", "GaveUp")


@pytest.mark.parametrize(
    ("score", "options", "error", "message"),
    [
        (lambda sets: 1 / 0, {}, ZeroDivisionError, "division"),
        (lambda sets: [0], {}, ValueError, "expected 3 scores"),
        (lambda sets: [0, np.nan, 0], {}, ValueError, "NaN"),
        (None, {"temperature": 0}, ValueError, "temperature"),
        (None, {"features": {"bit": 3}}, TypeError, "bits"),
        (None, {"features": {"bits": 0}}, ValueError, "bits"),
    ],
)
def test_a_bad_scorer_or_option_raises(family, score, options, error, message):
    with pytest.raises(error, match=message):
        family.search("ancestor(ann, eve)", score, **options)


def test_a_linear_model_of_found_proofs_proves_more_unseen_problems(problems):
    options = {"max_expanded": 80, "features": True}
    found = [attempt for attempt in problems.search("train", **options) if attempt.proved]
    sets = ActionSets.concatenate([attempt.choices for attempt in found])
    taken = sets.action_offsets[:-1] + np.concatenate([attempt.taken for attempt in found])
    weights = np.zeros(sets.features.size)
    for _ in range(20):
        odds = np.exp(sets.features.dot(weights))
        error = np.isin(np.arange(len(odds)), taken) - odds / np.bincount(sets.owners, odds)[sets.owners]
        gradient = np.repeat(error, np.diff(sets.features.offsets)) * sets.features.values
        np.add.at(weights, sets.features.indices, 0.05 * gradient / len(taken))

    trained = problems.search("test", lambda sets: sets.features.dot(weights), **options)
    assert sum(attempt.proved for attempt in problems.search("test", **options)) < 2
    assert [attempt.status for attempt in pickle.loads(pickle.dumps(trained))] == ["Theorem"] * 4
