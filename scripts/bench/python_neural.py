"""MNIST addition from Python: the accuracy of examples/python/mnist_addition.py, and where its epoch's time goes.

Times are CPU seconds on one thread. The network's are its forward pass, its backward pass and its optimiser's step.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import runpy
import sys
import time
from typing import Any
from unittest.mock import patch

from common import CHECKOUT, data

try:
    import torch

    import prooflog  # noqa: F401
except ImportError:
    print("python_neural: skipped, the Python package or PyTorch is not installed")
    sys.exit()


def measure(seed: int) -> None:
    forward = torch.nn.Sequential.forward
    step = torch.optim.Adam.step
    seconds = {"forward": 0.0, "backward": 0.0, "optimiser": 0.0}
    marks: dict[str, float] = {}

    def timed_forward(network: Any, images: Any) -> Any:
        began = time.process_time()
        outputs = forward(network, images)
        if outputs.requires_grad:
            seconds["forward"] += time.process_time() - began
            marks.setdefault("first", began)
            outputs.register_hook(lambda _: marks.update(backward=time.process_time()))
        return outputs

    def timed_step(optimiser: Any) -> None:
        began = time.process_time()
        step(optimiser)
        marks["last"] = time.process_time()
        seconds["backward"] += began - marks["backward"]
        seconds["optimiser"] += marks["last"] - began

    script = str(CHECKOUT / "examples/python/mnist_addition.py")
    with (
        patch.object(torch.nn.Sequential, "forward", timed_forward),
        patch.object(torch.optim.Adam, "step", timed_step),
        patch.object(sys, "argv", [script, str(data("mnist")), str(seed)]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        runpy.run_path(script)
    total = marks["last"] - marks["first"]
    parts = ", ".join(f"{name} {value:.1f} s" for name, value in seconds.items())
    outside = 1 - sum(seconds.values()) / total
    print(
        f"seed {seed}: {printed.getvalue().splitlines()[-1]}; {total:.1f} s ({parts}), {outside:.1%} outside",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    torch.set_num_threads(1)
    for seed in range(parser.parse_args().seeds):
        measure(seed)


if __name__ == "__main__":
    main()
