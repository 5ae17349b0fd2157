"""PPO on the reachability task until a given return, beside sb3-contrib's MaskablePPO on the Python environment.

Both run on one thread, on the same queries and settings, until the mean return of a rollout's episodes reaches the
target. Times are CPU seconds of training alone, and so leave out loading PyTorch.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import agree, report
from common import prooflog as command

try:
    import gymnasium
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env

    import prooflog
    from prooflog.sb3 import GoalPolicy, ProveVecEnv
except ImportError:
    print("maskable_ppo: skipped, the Python package or sb3-contrib is not installed")
    sys.exit()

TARGET = 0.4
MOST_STEPS = 1_000_000
ENVS = 256
SETTINGS: Any = {"max_depth": 20, "skip_forced": True}
PEER = {"n_steps": 16, "batch_size": 1024, "n_epochs": 2, "learning_rate": 0.01, "gamma": 1, "ent_coef": 0.02}


def ours(task: Path, seed: int, changes: list[str]) -> tuple[float, int]:
    """The seconds and the steps until the target. The seconds are those steps' share of the whole run's."""
    run = task.parent / f"run-{seed}"
    flags = [word for change in changes for word in ("--set", change)]
    ran = command("train", "reachability", "--data", task, "--out", run, "--seed", seed, "--threads", 1, *flags)
    history = json.loads((run / "metrics.json").read_text())["history"]
    reached = [int(row["step"]) for row in history if row["return"] >= TARGET]
    agree(bool(reached), f"prooflog does not reach {TARGET}")
    return ran.cpu_seconds * reached[0] / history[-1]["step"], reached[0]


def peer(envs: Any, seed: int) -> tuple[float, int]:
    # The window holds about one rollout's episodes.
    model = MaskablePPO(GoalPolicy, envs, seed=seed, stats_window_size=1024, **PEER)
    began = time.process_time()
    while not model.ep_info_buffer or statistics.fmean(episode["r"] for episode in model.ep_info_buffer) < TARGET:
        agree(model.num_timesteps < MOST_STEPS, f"MaskablePPO does not reach {TARGET}")
        model.learn(ENVS * model.n_steps, reset_num_timesteps=False)
    return time.process_time() - began, model.num_timesteps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="changes prooflog's recipe")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        task = Path(folder, "task")
        command("data", "generate", "reachability", "--out", task)
        data = prooflog.Dataset.load(task)

        def single() -> Any:
            return gymnasium.make("prooflog/Prove-v0", data=data, **SETTINGS)

        trainers: dict[str, Callable[[int], tuple[float, int]]] = {
            "prooflog": lambda seed: ours(task, seed, arguments.set),
            "MaskablePPO on Gymnasium envs": lambda seed: peer(make_vec_env(single, ENVS), seed),
            "MaskablePPO on the native batch": lambda seed: peer(ProveVecEnv(data, num_envs=ENVS, **SETTINGS), seed),
        }
        medians = {}
        for name, train in trainers.items():
            results = [train(seed) for seed in range(arguments.seeds)]
            print(f"{name}:", ", ".join(f"{seconds:.2f} s for {steps} steps" for seconds, steps in results), flush=True)
            medians[name] = statistics.median(seconds for seconds, _ in results)
    for name in list(medians)[1:]:
        report(f"PPO on reachability to a return of {TARGET}", name, medians["prooflog"], medians[name])


if __name__ == "__main__":
    main()
