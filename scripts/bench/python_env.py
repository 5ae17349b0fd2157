"""Random episodes on Family through the Python package, in both views, beside the same in Rust."""

from __future__ import annotations

import sys
import time
from typing import Any

from common import agree, data
from common import prooflog as command

try:
    import numpy as np

    import prooflog
except ImportError:
    print("python_env: skipped, the Python package is not installed")
    sys.exit()

BATCH = 256
SECONDS = 2


def ragged_counts(sets: Any) -> Any:
    return sets.action_counts


def play(envs: Any, counts_of: Any) -> tuple[float, float]:
    """Steps a second, with the choice of actions included, and the share of episodes that are proofs."""
    generator, (observations, _) = np.random.default_rng(0), envs.reset(seed=0)
    steps, episodes, proofs, began = 0, 0, 0, time.perf_counter()
    while (seconds := time.perf_counter() - began) < SECONDS:
        actions = (generator.random(BATCH) * counts_of(observations)).astype(np.int64)
        observations, rewards, ended, _, _ = envs.step(actions)
        steps, episodes, proofs = steps + BATCH, episodes + ended.sum(), proofs + rewards.sum()
    return steps / seconds, proofs / episodes


def main() -> None:
    native = command("bench", "env", "--data", data("family"), "--threads", 1, "--json").json()
    settings = {key: native[key] for key in ("max_depth", "rule_depth", "goal_size", "skip_forced")}
    print(f"random episodes on Family with {settings}, in Rust: {native['steps_per_second']:,.0f} steps/s")
    family = prooflog.Dataset.load(data("family"))
    # In this mode every step is an action. In the default one, some are only resets.
    options: Any = {"num_envs": BATCH, "autoreset_mode": "same_step", "negatives": 0}
    padded = prooflog.ProveVectorEnv(family, overflow="raise", **options, **settings)
    views = [
        ("ragged", prooflog.RaggedVectorEnv(family, **options, **settings), ragged_counts),
        (f"padded to {padded.reset()[0]['observations'].shape}", padded, lambda seen: seen["action_mask"].sum(1)),
    ]
    for name, envs, counts_of in views:
        speed, proved = play(envs, counts_of)
        agree(abs(proved * native["episodes"] / native["proved"] - 1) < 0.1, f"{name} proves {proved} of its episodes")
        print(f"through Python at batch {BATCH}, {name}: {speed:,.0f} steps/s", flush=True)
    speed, _ = play(prooflog.RaggedVectorEnv(family, **options, max_depth=settings["max_depth"]), ragged_counts)
    print(f"the same, ragged, with no limit but max_depth: {speed:,.0f} steps/s")


if __name__ == "__main__":
    main()
