"""Rule mining and Datalog."""

import pickle

import pandas
import pytest

import prooflog
from prooflog import Datalog, Dataset, mine_rules

FACTS = [(f"w{n}", "wife", f"h{n}") for n in range(4)] + [(f"h{n}", "husband", f"w{n}") for n in range(3)]
PATHS = "path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z)."
EDGES = [("a", "b"), ("b", "a"), ("b", "c")]


def test_mined_rules_have_the_counts_of_a_hand_calculation(tmp_path):
    (tmp_path / "facts.tsv").write_text("".join(f"{r}\t{h}\t{t}\n" for h, r, t in FACTS))
    mined = [mine_rules(data) for data in (FACTS, pandas.DataFrame(FACTS), Dataset.from_triples(FACTS))]
    for rules in [*mined, mine_rules(tmp_path / "facts.tsv", columns="2,1,3")]:
        assert [rule[1:] for rule in rules] == [("wife", 1, 1.0, 3, 3), ("husband", 1, 0.75, 3, 4)]
    assert rules.to_pandas()["confidence"].tolist() == [1, 0.75]
    assert (
        list(mine_rules(FACTS, min_confidence=0.8))
        == list(rules[:1])
        == list(rules.filter(lambda r: r.confidence == 1))
    )
    with pytest.raises(TypeError, match="max_length"):
        mine_rules(FACTS, max_lenght=3)


def test_rules_are_written_read_and_measured(tmp_path):
    rules = mine_rules(FACTS)
    assert list(pickle.loads(pickle.dumps(rules))) == list(rules)
    assert prooflog.Program.from_triples(FACTS, str(rules)).query("husband(h3, X)", 1) == [{"X": "w3"}]
    rules.save(tmp_path / "rules.txt", "anyburl")
    measured = mine_rules(FACTS[1:], measure=(tmp_path / "rules.txt").read_text())
    assert [(rule.support, rule.groundings) for rule in measured] == [(2, 3), (2, 3)]


def test_the_least_model_of_a_left_recursive_program(tmp_path):
    (tmp_path / "paths.pl").write_text(PATHS)
    loaded = Datalog.load(tmp_path / "paths.pl", relations={"edge": pandas.DataFrame(EDGES)})
    for model in (Datalog.from_source(PATHS, {"edge": EDGES}), pickle.loads(pickle.dumps(loaded))):
        assert (model.count("path/2"), model.count("path(X, X)")) == (6, 2)
        assert model.query("path(a, X)") == [{"X": "a"}, {"X": "b"}, {"X": "c"}]
        assert model.query("\\+ path(X, Other), edge(From, X)") == [{"X": "c", "From": "b"}]
        assert (model.query("path(c, a)"), model.query("path(a, c)"), len(model.query("path(X, Y)", 2))) == (
            [],
            [{}],
            2,
        )


def test_a_proof_with_negation_is_checked_in_the_least_model():
    source = f"{PATHS} sink(X) :- edge(_, X), \\+ path(X, _)."
    model = Datalog.from_source(source, {"edge": EDGES})
    assert model.count("sink/1") == 1
    proofs = model.prove("sink(X)")
    assert proofs.proofs[0].answer == "sink(c)"
    model.check(proofs)
    model.check(proofs.proofs[0])
    with pytest.raises(prooflog.ProofError):
        Datalog.from_source(source, {"edge": [*EDGES, ("c", "a")]}).check(proofs)


def test_cells_are_names_and_numbers():
    model = Datalog.from_source("big(X) :- size(X, N), N > 2.", {"size": [("New York", 3), ("007", "2"), ("x", 2.5)]})
    assert model.query("big(X)") == [{"X": "New York"}, {"X": "x"}]


@pytest.mark.parametrize(
    ("source", "relations", "error", "message"),
    [
        ("p(X) :- \\+ q(X).", {"q": [1]}, prooflog.DataError, "unsafe"),
        ("p(0). p(Y) :- p(X), Y is X + 1.", {}, prooflog.LimitError, "max_numbers"),
        ("", {"q": [1]}, prooflog.SolveError, "unknown predicate p/1"),
        ("", {"p": [(1, 2), (3,)]}, ValueError, "row 1 of p"),
        ("", {"p": [None]}, ValueError, "row 0 of p"),
    ],
)
def test_what_is_no_datalog_is_refused(source, relations, error, message):
    with pytest.raises(error, match=message):
        Datalog.from_source(source, relations, max_numbers=100).query("p(X)")
