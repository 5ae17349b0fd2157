"""Loading, stepping and training on generated graphs of growing size."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

from common import prooflog

ITERATIONS = 200
EPISODES = 2048


def measure(facts: int, folder: Path) -> None:
    graph, run = folder / "graph", folder / "run"
    prooflog("data", "generate", "random", "--size", facts, "--out", graph)
    empty = prooflog("query", "--goal", "true")
    loaded = prooflog("query", graph, "--goal", "true")
    steps = prooflog("bench", "env", "--data", graph, "--steps", 1_000_000, "--json").json()["steps_per_second"]
    fact_bytes = (loaded.peak_mib - empty.peak_mib) * 2**20 / facts
    print(f"{facts} facts: loaded in {loaded.seconds:.2f} s and {loaded.peak_mib:.0f} MiB,", end=" ")
    print(f"{fact_bytes:.0f} bytes a fact, {steps:.0f} steps/s,", end=" ", flush=True)

    # An epoch is an episode for each fact and for one corruption of it, timed on the first iterations.
    settings = [f"iterations={ITERATIONS}", f"episodes={EPISODES}", "rule_depth=1", "policy.dimension=32"]
    settings += ["prior.model=none", "combine.method=paper"]
    trained = prooflog("train", "ppo", "--data", graph, "--out", run, *(f"--set={setting}" for setting in settings))
    summary = json.loads((run / "metrics.json").read_text())["summary"]
    busy = summary["steps"] / summary["steps_per_second"]
    epoch, rest = busy * 2 * facts / (ITERATIONS * EPISODES), trained.seconds - busy
    print(f"PPO {epoch:.1f} s an epoch and {rest:.1f} s once a run, in {trained.peak_mib:.0f} MiB", flush=True)


if __name__ == "__main__":
    for size in [int(word) for word in sys.argv[1:]] or [100_000, 1_000_000, 10_000_000]:
        with tempfile.TemporaryDirectory() as scratch:
            measure(size, Path(scratch))
