"""`NeuralProgram`, beside hand calculations and the Rust trainer."""

import copy
import json
import math
import os
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

import prooflog
from prooflog import Program
from prooflog.torch import NeuralProgram

ROOT = Path(__file__).resolve().parents[2]
FULL_BINARY = os.environ.get("PROOFLOG_BINARY", ROOT / "target/release/prooflog")
SOURCE = (ROOT / "examples/mnist/addition.pl").read_text()
SOURCE += """
sum(X, Y, Sum) :- digit(X, A), digit(Y, B), Sum is A + B.
0.3 :: small(X) :- digit(X, D), D < 2.
0.6 :: small(X) :- digit(X, D), D < 5.
either(X) :- digit(X, 0).
either(X) :- digit(X, 1).
seen(X) :- digit(X, _).
t(0.5) :: odd(X) :- digit(X, D), D mod 2 =:= 1.
t(0.1) :: odd(X) :- digit(X, 0).
0.2 :: odd(X) :- digit(X, 2).
"""
PROGRAM = Program.from_source(SOURCE)
ROWS = torch.randn(200, 4, generator=torch.manual_seed(0))


def network():
    torch.manual_seed(0)
    return nn.Linear(4, 10)


def long_sum(digits):
    first, second = (", ".join(f"train({row})" for row in range(start, 2 * digits, 2)) for start in (0, 1))
    return f"addition([{first}], [{second}], {[9] * digits})"


class Uniform(nn.Module):
    def __init__(self):
        super().__init__()
        self.batches = []

    def forward(self, rows):
        self.batches.append(rows)
        return torch.zeros(len(rows), 10)


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_the_log_probabilities_are_the_rust_trainers(tmp_path):
    goals = ["sum(train(0), train(1), 9)", "sum(train(2), train(2), 4)", "small(train(3))", "either(train(4))"]
    goals += ["seen(train(5))", "odd(train(8))", "sum(train(6), train(7), S)", long_sum(3), long_sum(100)]
    net = network()
    torch.jit.save(torch.jit.script(net), tmp_path / "net.pt")
    np.save(tmp_path / "rows.npy", ROWS.numpy())
    (tmp_path / "program.pl").write_text(SOURCE)
    (tmp_path / "train.pl").write_text(f"{goals[0]}.\n")
    (tmp_path / "recipe.toml").write_text("""
        trainer = "neural"
        program = ["program.pl"]
        rows.train.file = "rows.npy"
        queries = { train = "train.pl", valid = "train.pl" }
        networks.digit_net = { kind = "torchscript", file = "net.pt" }
        training.epochs = 0
    """)

    def command(*arguments):
        return subprocess.run([FULL_BINARY, *arguments], cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout

    command("train", "recipe.toml", "--out", "run", "--threads", "1")
    (tmp_path / "goals.txt").write_text("\n".join(goals))
    theirs = [json.loads(line) for line in command("predict", "run", "--goals", "goals.txt").splitlines()]
    assert all(record["exact"] for record in theirs)
    expected = torch.tensor([math.log(record["probability"]) for record in theirs])
    for inference in ("auto", "graph", "tables"):
        model = NeuralProgram(PROGRAM, {"digit_net": net}, {"train": ROWS}, inference=inference)
        torch.testing.assert_close(model(goals), expected, rtol=1e-6, atol=1e-6)


def test_the_value_and_the_gradient_are_those_of_the_convolution():
    net = network()
    ours = NeuralProgram(PROGRAM, {"digit_net": net}, {"train": ROWS})
    ours = ours(["sum(train(0), train(1), 9)", "sum(train(1), train(2), 1)", "sum(train(0), train(0), 19)"])
    p = net(ROWS[:3]).softmax(1)
    by_hand = torch.stack([p[0] @ p[1].flip(0), p[1, 0] * p[2, 1] + p[1, 1] * p[2, 0]]).log()
    torch.testing.assert_close(ours[:2], by_hand)
    assert ours[2] == -math.inf
    gradients = [torch.autograd.grad(values[0] + 2 * values[1], net.weight) for values in (ours, by_hand)]
    torch.testing.assert_close(*gradients)


def test_uniform_digits_give_a_tenth_a_column_in_one_call_of_the_network():
    net = Uniform()
    model = NeuralProgram(PROGRAM, {"digit_net": net}, {"train": ROWS})
    log_probabilities = model(["sum(train(70), train(71), 9)", long_sum(100)])
    torch.testing.assert_close(log_probabilities, math.log(0.1) * torch.tensor([1.0, 100.0]))
    assert [len(rows) for rows in net.batches] == [200]


def test_a_left_recursive_grammar_is_tabled():
    program = Program.from_source("""
        nn(digit_net, [X], D, [0,1,2,3,4,5,6,7,8,9]) :: digit(X, D).
        0.5 :: zeros --> zeros, zeros.
        0.5 :: zeros --> [X], { digit(X, 0) }.
    """)
    model = NeuralProgram(program, {"digit_net": Uniform()}, {"train": ROWS})
    # There are 4,862 binary trees with ten leaves, and each makes 19 choices.
    expected = math.log(4862 * 0.5**19 * 0.1**10)
    assert model(f"zeros([{', '.join(f'train({row})' for row in range(10))}], [])").item() == pytest.approx(expected)


def test_learned_weights_have_the_gradient_of_a_hand_calculation():
    source = "t(0.2) :: p :- a. t(0.3) :: p :- b. p :- c. a. b. 0.5 :: c. t(_) :: coin(heads). t(_) :: coin(tails)."
    model = NeuralProgram(Program.from_source(source), {})
    a, b, heads, _ = model.weights().exp()
    by_hand = ((a + b + 0.5) / (a + b + 1)).log() + heads.log()
    ours = model(["p", "coin(heads)"]).sum()
    torch.testing.assert_close(ours, by_hand)
    torch.testing.assert_close(*(torch.autograd.grad(value, list(model.parameters())) for value in (ours, by_hand)))

    optimizer = torch.optim.Adam(model.parameters(), lr=0.05)
    for _ in range(150):
        optimizer.zero_grad()
        (-model(["coin(heads)"] * 3 + ["coin(tails)"]).mean()).backward()
        optimizer.step()
    assert [weight for _, weight in model.clause_weights] == pytest.approx([0.2, 0.3, 0.75, 0.25], abs=0.01)


@pytest.mark.parametrize(
    ("clause", "goal"),
    [
        ("p(X, Y) :- X \\== Y, digit(X, 1), digit(Y, 2).", "p(train({}), train({}))"),
        ("p(train(3), Y) :- digit(Y, 2).", "p(train({}), train({}))"),
        ("p(X, Y) :- X @< Y, digit(X, 1).", "p(train({}), train({}))"),
        ("p(X, Y) :- (arg(1, X, D) ; fail), digit(Y, D).", "p(train({}), train({}))"),
        ("p(X, Y) :- G = arg(1, X, D), G, digit(Y, D).", "p(train({}), train({}))"),
        ("p(X, Y) :- D is X, digit(Y, D).", "p(abs({}), train({}))"),
        ("p(X, Y, Y, D) :- digit(X, D).", "p(train({}), train({}), train(D), D)"),
        ("p(X, Y) :- digit(X, 1), digit(Y, 2).", "p(train({0}), train({1})), {0} < {1}"),
    ],
)
def test_queries_share_derivations_only_where_their_rows_cannot_be_told_apart(clause, goal):
    program = Program.from_source(f"nn(digit_net, [X], D, [0,1,2,3,4,5,6,7,8,9]) :: digit(X, D). {clause}")
    model = NeuralProgram(program, {"digit_net": network()}, {"train": ROWS})
    goals = [goal.format(*rows) for rows in [(0, 1), (5, 3), (3, 5), (4, 4)]]
    # A proof is always of the query itself.
    expected = torch.tensor([model.prove(goal, 0).probability for goal in goals])
    assert len(expected.unique()) > 1
    torch.testing.assert_close(model(goals).exp(), expected)


def test_every_kind_of_input_reaches_the_network():
    net = Uniform()
    tensors = {"bytes": np.full((2, 2), 51, np.uint8), "named": {"a.png": [1.0, 2.0]}, "listed": [ROWS[0, :2]]}
    model = NeuralProgram(PROGRAM, {"digit_net": net}, tensors)
    inputs = ["bytes(1)", "named('a.png')", "listed(0)", "alone", "[3, 0.5]", "7"]
    model([f"digit({term}, 0)" for term in inputs], {"alone": torch.ones(2)})
    expected = [[0.2, 0.2], [1.0, 2.0], ROWS[0, :2].tolist(), [1.0, 1.0], [3.0, 0.5], [7.0]]
    torch.testing.assert_close(net.batches, [torch.tensor([row]) for row in expected])


def test_scores_log_probabilities_and_probabilities_mean_the_same():
    ends = [nn.Identity(), nn.LogSoftmax(1), nn.Softmax(1)]
    models = [NeuralProgram(PROGRAM, {"digit_net": nn.Sequential(network(), end)}, {"train": ROWS}) for end in ends]
    for model in models:
        torch.testing.assert_close(model(long_sum(3)), models[0](long_sum(3)))


def test_it_follows_its_networks_type_and_is_copied_and_pickled():
    model = NeuralProgram(PROGRAM, {"digit_net": network()}, {"train": ROWS})
    assert list(model.state_dict())[:2] == ["networks.digit_net.weight", "networks.digit_net.bias"]
    expected = model(long_sum(2))
    torch.testing.assert_close(pickle.loads(pickle.dumps(model))(long_sum(2)), expected)
    torch.testing.assert_close(copy.deepcopy(model).double()(long_sum(2)), expected.double(), rtol=1e-5, atol=0)
    with torch.autocast("cpu", torch.bfloat16):
        torch.testing.assert_close(model(long_sum(2)), expected, rtol=0.02, atol=0)


def test_the_best_proof_reads_the_likeliest_digits():
    net = network()
    model = NeuralProgram(PROGRAM, {"digit_net": net}, {"train": ROWS})
    one, other = net(ROWS[:2]).argmax(1).tolist()
    proofs = model.prove("sum(train(0), train(1), Sum)")
    assert (proofs.proofs[0].answer, proofs.probability) == (f"sum(train(0),train(1),{one + other})", pytest.approx(1))
    PROGRAM.check(proofs)
    assert model.prove("seen(train(1))").proofs[0].nodes[1].atom == f"digit(train(1),{other})"


@pytest.mark.parametrize(
    ("networks", "goal", "error", "message"),
    [
        ({"digits": Uniform()}, "", ValueError, "declares the networks"),
        ({"digit_net": nn.Linear(4, 9)}, "seen(train(0))", ValueError, r"shape \(1, 10\)"),
        ({"digit_net": Uniform()}, "seen(test(0))", KeyError, r"test\(0\)"),
        ({"digit_net": Uniform()}, "seen(train(-1))", IndexError, "200 rows"),
        ({"digit_net": Uniform()}, "seen(train(a))", KeyError, r"train\(a\)"),
        ({"digit_net": Uniform()}, "seen(f(a, b))", prooflog.SolveError, r"NAME\(ROW\)"),
        ({"digit_net": Uniform()}, "seen(X)", prooflog.SolveError, "input"),
    ],
)
def test_a_mistake_is_named(networks, goal, error, message):
    with pytest.raises(error, match=message):
        NeuralProgram(PROGRAM, networks, {"train": ROWS})(goal)
