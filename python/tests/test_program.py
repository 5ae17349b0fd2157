import doctest
import gzip
import json
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import prooflog
from prooflog import Dataset, Program, ProofSet, Token

CHECKOUT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PROOFLOG_BINARY", CHECKOUT / "target/release/prooflog"))


def test_the_front_page_example_runs():
    assert doctest.testmod(prooflog) == (0, 8)


def test_the_package_loads_no_torch_and_ships_its_types():
    script = """import pathlib, sys, prooflog
maps = pathlib.Path("/proc/self/maps")
assert "torch" not in sys.modules and not (maps.exists() and "libtorch_cpu" in maps.read_text())"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert {"py.typed", "_native.pyi"} <= {file.name for file in Path(prooflog.__file__).parent.iterdir()}


def test_answers_are_python_values(family):
    assert family.query("ancestor(bob, Who)") == [{"Who": "dan"}, {"Who": "eve"}]
    assert family.query("parent(ann, _)") == [{}, {}]
    assert family.query("parent(eve, X)") == []
    assert family.query("A is -(2 ** 80), B is 1 / 2.0, C = [1, ['New York']], D = f(a), E = []") == [
        {"A": -(2**80), "B": 0.5, "C": [1, ["New York"]], "D": "f(a)", "E": []}
    ]
    assert family.query("between(1, inf, N)", limit=2) == [{"N": 1}, {"N": 2}]


def test_names_stay_as_the_data_spells_them():
    program = Program.from_triples([("007", "in", "New York"), (7, "in", "nan")], "has(Y, X) :- in(X, Y).")
    assert program.query("has(Place, Who)") == [{"Place": "New York", "Who": "007"}, {"Place": "nan", "Who": 7}]
    assert program.query("in(007, Place)") == [{"Place": "New York"}]
    symbols = program.symbols
    tokens = [symbols.functor("in", 2), symbols.constant("007"), symbols.constant(7)]
    assert [symbols[token] for token in tokens] == ["in/2", "007", "7"]
    assert [symbols[token] for token in Token] == ["<pad>", "True", "False", "<more>", "...", "<unknown>"]


def test_a_graph_keeps_its_ids_in_its_tokens():
    data = Dataset.from_triples(
        "a\tr\tb\nb\ts\tc\n", [("a", "s", "c")], [("new", "r", "a")] * 2, rules="r(X,Y) :- s(Y,X)."
    )
    assert (data.entities, data.relations) == (("a", "b", "c", "new"), ("r", "s"))
    assert data.triples("test").tolist() == [[3, 0, 0]]
    assert data.queries("valid") == [("s(a,c)", True)]
    symbols = data.program.symbols
    assert (symbols.constant("new") - symbols.first_constant, symbols.functor("s", 2) - symbols.first_functor) == (3, 1)
    assert data.program.clause_groups == ["r/2", "s/2", "r(X,Y) :- s(Y,X)"]
    assert data.program.query("s(a, c)") == []


def test_labelled_queries_come_as_lists_or_text():
    data = Dataset.from_source("p(a). p(b).", ["p(a), p(b).", ("p(z)", 0)], "0 :: p(y).")
    assert data.queries() == [("p(a),p(b)", True), ("p(z)", False)]
    assert data.queries("valid") == [("p(y)", False)]
    assert data.program.symbols.constant("y") > data.program.symbols.constant("b")
    with pytest.raises(ValueError, match="needs a graph"):
        data.triples()


def test_errors_have_a_type_a_file_and_a_line(tmp_path):
    file = tmp_path / "bad.pl"
    file.write_text("p(a).\np(b :- .\n")
    with pytest.raises(prooflog.ParseError) as caught:
        Program.load(file)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (type(error), error.file, error.line) == (prooflog.ParseError, str(file), 2)
    assert str(error).startswith(f"{file}:2:")

    file.write_text("p(a).\n\nq(X) :- X is 1 // 0.\n")
    with pytest.raises(prooflog.SolveError) as caught:
        Program.load(file).query("q(X)")
    assert (caught.value.file, caught.value.line) == (str(file), 3)

    with pytest.raises(FileNotFoundError, match="did you mean `bad.pl`") as caught:
        Program.load(tmp_path / "bda.pl")
    assert pickle.loads(pickle.dumps(caught.value)).file == str(tmp_path / "bda.pl")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: p.query("parent(ann"), prooflog.ParseError, "<goal>:1"),
        (lambda p: p.prove("ancestr(a, b)"), prooflog.SolveError, "ancestor/2"),
        (lambda p: p.query("between(1, inf, N), fail", max_inferences=100), prooflog.LimitError, "max_inferences"),
        (lambda p: p.prove("parent(a, b)", max_dept=3), TypeError, "did you mean `max_depth`"),
        (lambda p: p.prove("parent(a, b)", max_depth=-1), ValueError, "max_depth"),
        (lambda p: p.check("{}"), prooflog.ProofError, "no stored proofs"),
        (lambda p: ProofSet.from_json('{"format": 2}'), prooflog.ProofError, "format 2"),
        (lambda p: Program.from_triples(["abc"]), ValueError, "triple 0"),
        (lambda p: Dataset.reachability([3]), ValueError, "layers"),
        (lambda p: Dataset.fetch("famly"), ValueError, "did you mean `family`"),
    ],
)
def test_bad_input_is_refused_with_its_cause(family, call, error, message):
    with pytest.raises(error, match=message):
        call(family)


def test_reading_options_and_warnings(tmp_path):
    file = tmp_path / "facts.csv.gz"
    file.write_bytes(gzip.compress("likes;zoë;bob\r\nlikes;zoë;bob\r\n".encode("utf-16")))
    with pytest.warns(prooflog.DataWarning, match="duplicate") as caught:
        program = Program.load(file, columns="2,1,3", header=False)
    assert caught[0].filename == __file__
    assert program.query("likes(X, bob)") == [{"X": "zoë"}]
    with pytest.raises(prooflog.LimitError, match="option `max_file_mb`"):
        Program.load(file, max_file_mb=0)


def test_fetch_reads_the_cache(tmp_path, monkeypatch):
    folder = tmp_path / "prooflog/data/family"
    folder.mkdir(parents=True)
    (folder / "train.txt").write_text("aunt(1,2).\n")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("PROOFLOG_MIRROR", "no address")
    assert Dataset.fetch("family").queries() == [("aunt(1,2)", True)]


def test_a_pickle_needs_no_files(tmp_path, monkeypatch):
    root = tmp_path / "root"
    (root / "graph").mkdir(parents=True)
    (root / "graph/train.txt").write_text("a\tr\tb\n")
    (root / "graph/test.txt").write_text("b\tr\ta\n")
    (root / "other.pl").write_text("r(X, Y) :- r(Y, X).\n")
    monkeypatch.chdir(root)
    data = Dataset.load("graph", rules=root / "other.pl")
    program = Program.load("other.pl", root / "graph")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(root)
    twin = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(data))))
    assert (twin.rules, twin.queries("test")) == (("r(X,Y) :- r(Y,X).",), [("r(b,a)", True)])
    for original in (program, data.program):
        twin = pickle.loads(pickle.dumps(original))
        assert list(twin.symbols) == list(original.symbols)
        assert twin.query("r(b, X)", limit=1) == [{"X": "a"}]


def test_proofs_are_checked_and_stored(family):
    found = Program.from_source("0.3 :: wet :- rain. 0.6 :: wet :- hose. rain. hose.").prove("wet", top=2)
    assert (found.probability, found.exact) == (pytest.approx(0.9), True)
    assert [proof.probability for proof in found.proofs] == pytest.approx([0.6, 0.3])
    assert ProofSet.from_json(found.to_json()) == found and "least_model" not in found.to_json()
    of_datalog = {**json.loads(found.to_json()), "least_model": True}
    assert json.loads(ProofSet.from_json(json.dumps(of_datalog)).to_json()) == of_datalog

    proof = family.prove("ancestor(bob, eve)").proofs[0]
    family.check(proof)
    forged = json.loads(proof.to_json().replace("dan", "cat"))
    for wrong in (json.dumps(forged), replace(proof, goal="ancestor(eve, bob)")):
        with pytest.raises(prooflog.ProofError):
            family.check(wrong)


@pytest.mark.skipif(not BINARY.exists(), reason="the binary is not built")
def test_proofs_pass_to_and_from_the_command_line(tmp_path):
    file, goal = CHECKOUT / "examples/family.pl", "ancestor(ann, X)"
    program = Program.load(file)
    command = [BINARY, "prove", file, "--goal", goal, "--top", "3", "--format", "json"]
    stored = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    program.check(stored)
    assert ProofSet.from_json(stored) == program.prove(goal, top=3)

    env = prooflog.ProveEnv(program, goal)
    env.reset(), env.step(0)
    (tmp_path / "proof.json").write_text(env.step(1)[4]["proof"].to_json())
    subprocess.run([BINARY, "check", tmp_path / "proof.json", file], check=True)


def test_a_proof_prints_and_draws_itself():
    env = prooflog.ProveEnv(Program.from_source("p :- q, 1 < 2. q :- r. r."), "p", skip_forced=True)
    env.reset()
    proof = env.step(0)[4]["proof"]
    assert str(proof) == "p  [by p :- q, 1<2]\n├─ q  [by q :- r]\n│  └─ r  [fact]\n└─ 1<2  [builtin]"
    picture = ElementTree.fromstring(proof._repr_svg_())
    assert [text.text for text in picture.findall("{*}text")][::2] == ["p", "q", "r", "1<2"]
    assert len(picture.findall("{*}path")) == 3


def test_prove_warns_where_problog_would_differ():
    with pytest.warns(prooflog.ProbLogWarning, match="twice"):
        assert Program.from_source("0.5 :: rain. wet :- rain, rain.").prove("wet").probability == 0.25
