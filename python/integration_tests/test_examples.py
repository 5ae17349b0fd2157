"""Runs each script of examples/python from a scratch folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples/python"


def figures(script, folder, *arguments):
    command = [sys.executable, EXAMPLES / script, *arguments]
    ran = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    print(ran.stdout)
    return {name: float(value) for name, value in re.findall(r"^([\w ]+): (-?[\d.]+)$", ran.stdout, re.MULTILINE)}


@pytest.mark.parametrize("script", ["exact_dp.py", "maskable_ppo.py", "rllib_ppo.py"])
def test_training_raises_the_return(script, tmp_path):
    returns = figures(script, tmp_path)
    assert returns["trained"] > 10 * returns["uniform without False"] > 10 * returns["uniform"] > 0


def test_ppo_over_ragged_sets_raises_the_return(tmp_path):
    returns = figures("ragged_ppo.py", tmp_path)
    assert returns["trained"] > 0.2 and returns["uniform"] < 0.03


def real_data(name):
    if "PROOFLOG_DATA" not in os.environ:
        pytest.skip("PROOFLOG_DATA is not set")
    return Path(os.environ["PROOFLOG_DATA"], name).resolve()


def test_an_outside_agent_proves_more_unseen_theorems_of_m2k(tmp_path):
    proved = figures("theorems.py", tmp_path, real_data("m2k"), "--rounds", "1", "--max-expanded", "200")
    assert proved["test problems"] == 400 > proved["trained"] > 1.3 * proved["uniform"] > 0


def test_a_cnn_learns_digits_from_their_sums(tmp_path):
    assert figures("mnist_addition.py", tmp_path, real_data("mnist"))["digit accuracy"] > 0.975


def test_torchrl_rolls_out(tmp_path):
    counts = figures("torchrl_rollout.py", tmp_path)
    assert counts["steps"] == 3200 > counts["episodes"] > 500


def test_every_block_of_the_manual_runs(users_folder):
    page = (EXAMPLES.parents[1] / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)  # noqa: S102
    assert names["net"][1].weight.grad.any() and names["best"].answer.startswith("addition(train(0),train(1),")
    assert names["agent"].num_timesteps >= 10_000
