"""Training, opening and asking runs, beside the command that the package installs."""

import csv
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas
import pytest

import prooflog
from prooflog import Dataset, RequestError, Run

QUICK = {"tuning": {"choose": []}, "max_length": 2, "prior": {"dimension": 8, "epochs": 2}, "threads": 1}
FLAGS = ["--threads", "1"]
FLAGS += [f"--set={key}" for key in ("tuning.choose=[]", "max_length=2", "prior.dimension=8", "prior.epochs=2")]
COUPLES = [fact for n in range(60) for fact in [(f"w{n}", "wife", f"h{n}"), (f"h{n}", "husband", f"w{n}")]]
COUPLES += [(f"{parent}{n}", "child", f"c{n}") for n in range(60) for parent in "wh"] + [("ann", "wife", "bob")]
FIXTURES = Path(__file__).resolve().parents[2] / "tests/fixtures/format-1"


def command(*arguments, code=0):
    ran = subprocess.run(
        [sys.executable, "-m", "prooflog", *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert ran.returncode == code, ran.stderr
    return ran.stderr if code else ran.stdout


def train(data, out, **settings):
    return prooflog.train("kg", data, out=out, **{"progress": False, **QUICK, **settings})


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "couples.csv"
    path.write_text("head,relation,tail\n" + "".join(f"{','.join(triple)}\n" for triple in COUPLES))
    return path


@pytest.fixture(scope="module")
def run(table, tmp_path_factory):
    return train(table, tmp_path_factory.mktemp("runs") / "couples")


def test_a_prediction_has_its_rule_its_probability_and_a_proof_that_holds(run):
    answer = run.predict("husband(bob, X)")[0]
    assert (answer.rank, answer.entity, answer.basis, answer.facts) == (1, "ann", "proof", "wife(ann,bob)")
    assert answer.rule.startswith("husband(X,Y) :- wife(Y,X)") and 0.5 < answer.calibrated <= 1
    run.check(answer.proof)
    with pytest.raises(prooflog.ProofError):
        run.check(answer.proof.to_json().replace("ann", "w1"))


def test_the_command_trains_the_same_run_and_reads_ours(run, table, tmp_path):
    command("train", "kg", "--data", table, "--out", tmp_path / "theirs", *FLAGS)
    figures = run.evaluate(progress=False)
    assert figures["mrr"] == Run.open(tmp_path / "theirs").evaluate(progress=False)["mrr"] > 0.5
    assert figures["mrr"] == json.loads(command("eval", run.path, "--json"))["mrr"]

    predictions = run.predict("husband(bob, X)", why_not=True)
    assert f"{predictions}\n" == command("predict", run.path, "--goal", "husband(bob, X)")
    (tmp_path / "proofs.json").write_text(predictions.to_json())
    assert command("check", tmp_path / "proofs.json", run.path).startswith("ok")


def test_the_data_frame_has_the_columns_of_the_commands_csv(run):
    frame = run.predict("husband(bob, X)", 3, why_not=True).to_pandas()
    printed = command("predict", run.path, "--goal", "husband(bob, X)", "--top", 3, "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert set(rows[0]) <= set(frame.columns) and frame["tail"].tolist() == [row["tail"] for row in rows]
    assert frame["calibrated"].tolist() == [float(row["calibrated"]) for row in rows]
    assert frame["proof"][0].answer == "husband(bob,ann)" and frame["proof"][2] is None
    assert list(run.predict([]).to_pandas().columns) == list(frame.columns)


def test_a_list_a_frame_and_a_file_train_alike(run, tmp_path):
    frame = pandas.DataFrame(COUPLES, columns=["Subject", "Predicate", "Object"])[["Object", "Subject", "Predicate"]]
    unnamed = frame.set_axis(["b", "a", "kind"], axis=1).assign(weight=1.0)
    runs = [train(COUPLES, tmp_path / "list"), train(frame, tmp_path / "frame")]
    runs.append(train(unnamed, tmp_path / "columns", columns="a,kind,b"))
    for other in runs:
        assert (other.path / "train.txt").read_text() == (run.path / "train.txt").read_text()
        assert str(other.predict("child(ann, X)")) == str(run.predict("child(ann, X)"))


def test_given_splits_and_rules_are_kept(tmp_path):
    rules = prooflog.Rules.from_source("husband(X, Y) :- wife(Y, X).")
    splits = {"valid": COUPLES[1:2], "test": COUPLES[3:4]}
    facts = [COUPLES[0], COUPLES[2], *COUPLES[4:]]
    settings = {"max_length": 0, "constants": False}
    runs = [train(facts, tmp_path / "lists", rules=rules, **splits, **settings)]
    runs.append(train(Dataset.from_triples(facts, **splits, rules=str(rules)), tmp_path / "dataset", **settings))
    for run in runs:
        assert (run.path / "test.txt").read_text() == "husband(h1,w1).\n"
        assert [(rule.text, rule.support) for rule in run.rules] == [("husband(X,Y) :- wife(Y,X).", 58)]


def test_goals_may_be_triples_lists_and_frames(run):
    expected = [("bob", "husband", "ann"), ("ann", "wife", "bob")]
    frame = pandas.DataFrame({"head": ["bob", None], "relation": ["husband", "wife"], "tail": [None, "bob"]})
    for goals in (["husband(bob, X)", "wife(X, bob)"], [("bob", "husband", None), ("?", "wife", "bob")], frame):
        assert [(answer.head, answer.relation, answer.tail) for answer in run.predict(goals, 1)] == expected
    between = run.predict(["bob", None, "ann"], 1)[0]
    assert between.relation == "husband"
    run.check(between.proof)
    assert [answer.entity for answer in run.predict("wife(ann, X)", among=["h1", "bob"], new=True)] == ["h1"]


def test_added_facts_may_name_new_entities(run, tmp_path):
    (tmp_path / "new.tsv").write_text("zoe\twife\tyan\n")
    frame = pandas.DataFrame([("zoe", "wife", "yan")])
    for facts in ([("zoe", "wife", "yan")], tmp_path / "new.tsv", frame):
        assert run.predict("husband(yan, X)", facts=facts)[0].entity == "zoe"
    extended = pickle.loads(pickle.dumps(run.with_facts(frame)))
    extended.check(extended.predict("husband(yan, X)")[0].proof)
    with pytest.raises(RequestError, match="yan"):
        run.predict("husband(yan, X)")


def test_another_graph_is_ranked_by_the_same_rules(run):
    other = Dataset.from_triples([("a", "wife", "b"), ("c", "wife", "d")], test=[("b", "husband", "a")])
    assert run.evaluate(data=other, progress=False)["mrr"] == 1


def test_the_report_is_the_commands_and_replaces_no_other_file(run, table):
    page = run.report(queries=5, progress=False).read_text()
    assert "husband" in page and page == command("report", run.path, "--queries", 5, "--out", "-")
    with pytest.raises(prooflog.ProoflogError, match="not a report"):
        run.report(table)


@pytest.mark.parametrize(
    ("recipe", "data", "settings", "error", "message"),
    [
        ("kg", COUPLES, {"max_lenght": 2}, TypeError, "did you mean `max_length`"),
        ("kg", COUPLES, {"epochs": 2}, RequestError, "say which"),
        ("kg", COUPLES, {"max_length": 9}, RequestError, "max_length"),
        ("gk", COUPLES, {}, RequestError, "no recipe"),
        ("ppo", COUPLES, {}, RequestError, "needs libtorch.*make install"),
        ("kg", None, {}, RequestError, "data"),
        ("kg", [], {}, prooflog.DataError, "no training facts"),
        ("kg", "missing.csv", {}, prooflog.MissingFileError, "missing.csv"),
        ("kg", pandas.DataFrame([("a", "r", "b"), ("a", "r", None)]), {}, ValueError, "triple 1"),
        ("kg", pandas.DataFrame([("a", "r", "b", "c")], columns=list("wxyz")), {}, prooflog.DataError, "columns"),
    ],
)
def test_a_bad_request_is_refused_before_a_folder_is_made(recipe, data, settings, error, message, tmp_path):
    with pytest.raises(error, match=message):
        prooflog.train(recipe, data, out=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()


def test_a_run_is_replaced_only_when_asked(run, table, tmp_path):
    with pytest.raises(prooflog.DataError, match="overwrite"):
        train(table, run.path)
    with pytest.raises(prooflog.MissingFileError):
        Run.open(tmp_path / "nothing")


def test_released_runs_open_and_say_what_needs_libtorch():
    runs = [Run.open(manifest.parent) for manifest in sorted(FIXTURES.glob("**/run.json"))]
    assert {run.manifest["trainer"] == "kg" for run in runs} == {True, False}
    for run in runs:
        assert run.metrics["history"]
        if run.manifest["trainer"] == "kg":
            assert 0 < run.evaluate(progress=False)["mrr"] <= 1
        else:
            with pytest.raises(RequestError, match="needs libtorch"):
                run.evaluate()


def test_progress_goes_to_a_log_a_terminal_or_a_notebook(table, tmp_path, capsys, monkeypatch):
    train(table, tmp_path / "quiet")
    assert capsys.readouterr() == ("", "")
    train(table, tmp_path / "log", progress=True)
    logged = capsys.readouterr().err
    assert "\nprior 2/2 " in logged and "\r" not in logged

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    train(table, tmp_path / "terminal", progress=True)
    assert f"\rprior [{'=' * 24}] 2/2 " in capsys.readouterr().err

    cells = []

    def display(shown, **_):
        cells.append(dict(shown))
        return SimpleNamespace(update=lambda shown, cell=cells[-1], **_: cell.update(shown))

    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    train(table, tmp_path / "notebook", progress=True)
    assert any('prior</code> <progress value="1.000">' in cell["text/html"] for cell in cells)
    assert capsys.readouterr().err == ""


def test_the_command_has_its_exit_codes_and_says_what_it_lacks(tmp_path):
    (tmp_path / "p.pl").write_text("p(a).")
    assert "a" in command("query", tmp_path / "p.pl", "--goal", "p(X)")
    command("query", tmp_path / "p.pl", "--goal", "p(b)", code=1)
    assert "no libtorch" in command("--version")
    assert "needs libtorch" in command("train", "demo", "--out", tmp_path / "demo", code=2)


def test_the_package_installs_the_command():
    script = Path(sys.executable).with_name("prooflog")
    assert "Usage: prooflog" in subprocess.run([script, "--help"], capture_output=True, text=True, check=True).stdout
