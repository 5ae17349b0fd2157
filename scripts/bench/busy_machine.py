"""Training beside busy loops, one for each core: the default against `--threads 1`. Start it on an idle machine.

"Late" loops begin after training has, so that it has taken all the cores. On the idle machine the default is compared
with OpenMP's own long spins on all the cores.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from statistics import median

from common import BINARY, data, run

CORES = min(os.cpu_count() or 1, 8)
LATE_SECONDS = 2
ROUNDS = 3
RECIPES = {
    "family-ppo": ("family", ["iterations=15", "prior.model=none", "combine.queries=0"]),
    "mnist-addition": ("mnist", ["training.epochs=1", "attempts=0"]),
}


@contextmanager
def busy_loops(delay: float = 0) -> Iterator[None]:
    code = f"import time\ntime.sleep({delay})\nwhile True: pass"
    loops = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def seconds(recipe: str, *flags: object, variable: str = "") -> float:
    dataset, settings = RECIPES[recipe]
    overrides = [word for setting in settings for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as out:
        command = [BINARY, "train", recipe, "--data", data(dataset), "--out", out, *overrides, *flags]
        return run("env", *variable.split(), *command).seconds


def compare(work: str, default: Callable[[], float], other: str, by_other: Callable[[], float]) -> None:
    """The two take turns, since a virtual machine's speed drifts."""
    rounds = [(default(), by_other()) for _ in range(ROUNDS)]
    ours, theirs = (median(times) for times in zip(*rounds, strict=True))
    print(f"{work}: default {ours:.1f} s, {other} {theirs:.1f} s, ratio {ours / theirs:.2f}", flush=True)


def late(*flags: object) -> float:
    with busy_loops(LATE_SECONDS):
        return seconds("mnist-addition", *flags)


def main() -> None:
    for name in ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT"):
        os.environ.pop(name, None)
    for recipe in RECIPES:
        default = partial(seconds, recipe)
        spinning = partial(default, "--threads", CORES, variable="GOMP_SPINCOUNT=300000")
        compare(f"{recipe}, idle", default, "long spins", spinning)
        with busy_loops():
            compare(f"{recipe}, busy", default, "one thread", partial(default, "--threads", 1))
    compare("mnist-addition, late", late, "one thread", partial(late, "--threads", 1))


if __name__ == "__main__":
    main()
