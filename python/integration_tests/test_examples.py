"""Runs each script of examples/python from a scratch folder."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples/python"


def figures(script, folder):
    ran = subprocess.run([sys.executable, EXAMPLES / script], cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    print(ran.stdout)
    return {name: float(value) for name, value in re.findall(r"^([\w ]+): (-?[\d.]+)$", ran.stdout, re.MULTILINE)}


@pytest.mark.parametrize("script", ["exact_dp.py", "maskable_ppo.py", "rllib_ppo.py"])
def test_training_raises_the_return(script, tmp_path):
    returns = figures(script, tmp_path)
    assert returns["trained"] > 10 * returns["uniform without False"] > 10 * returns["uniform"] > 0


def test_torchrl_rolls_out(tmp_path):
    counts = figures("torchrl_rollout.py", tmp_path)
    assert counts["steps"] == 3200 > counts["episodes"] > 500


def test_the_manual_trains_an_agent_that_finds_a_proof(tmp_path):
    page = (EXAMPLES.parents[1] / "docs/python.md").read_text(encoding="utf-8")
    script = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True)
    assert ran.stdout.startswith("reach(a110,d13)  [by reach(X,Y)")
