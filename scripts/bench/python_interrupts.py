"""How long each kind of long call in the Python package takes to answer Ctrl-C, by the clock."""

from __future__ import annotations

import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

from common import agree, data

try:
    import prooflog
except ImportError:
    print("python_interrupts: skipped, the Python package is not installed")
    sys.exit()

UNBOUNDED = 10**17
PROGRAM = prooflog.Program.from_source("""
    start :- next. next :- spin. spin :- \\+ (repeat, fail).
    tree([]). tree([X|Xs]) :- (tree([a,X|Xs]) ; tree([b,X|Xs])).
""")


def measure(name: str, call: Callable[[], object], after: float = 1) -> None:
    sent: list[float] = []

    def press() -> None:
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(after, press)
    timer.start()
    try:
        call()
    except KeyboardInterrupt:
        print(f"{name}: {time.monotonic() - sent[0]:.3f} s", flush=True)
    else:
        timer.cancel()
        agree(False, f"{name} ended before it was interrupted")


def stalled_download(cache: str) -> None:
    with socket.create_server(("127.0.0.1", 0)) as silent:
        direct = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        mirror = {"PROOFLOG_MIRROR": f"http://127.0.0.1:{silent.getsockname()[1]}", "XDG_CACHE_HOME": cache}
        with patch.dict(os.environ, direct | mirror, clear=True):
            prooflog.Dataset.fetch("family", progress=False)


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    env = prooflog.ProveEnv(PROGRAM, "start", max_inferences=UNBOUNDED)
    env.reset()
    family = prooflog.Dataset.load(data("family"))
    numbers = prooflog.Datalog.from_source("", {"n": range(2000)})
    large = data("fb15k237")
    measure("query", lambda: PROGRAM.query("next", max_inferences=UNBOUNDED))
    measure("step", lambda: env.step(0))
    measure("goal_graphs", lambda: family.goal_graphs(max_nodes=10**9, max_memory=10**4))
    measure("prove", lambda: PROGRAM.prove("tree([a])", max_nodes=10**9, max_memory=10**4))
    measure("search", lambda: PROGRAM.search("tree([a])", max_expanded=10**9, max_memory=10**4))
    measure("Datalog", lambda: numbers.count("n(A), n(B), n(C), n(D), A + B + C + D < 0"))
    measure("loading", lambda: prooflog.Dataset.load(data("m2k")), 0.1)
    measure("mining", lambda: prooflog.mine_rules(large, max_length=3, progress=False), 2)
    with tempfile.TemporaryDirectory() as folder:
        measure("a stalled download", lambda: stalled_download(folder))
        measure("training", lambda: prooflog.train("kg", large, out=Path(folder, "large"), progress=False), 4)
        quick = {"tuning.choose": [], "max_length": 2, "prior.epochs": 1, "policy.epochs": 1, "shortlist": 0}
        run = prooflog.train("kg", data("family"), out=Path(folder, "run"), progress=False, **quick)  # type: ignore[arg-type]
        measure("evaluate", lambda: run.evaluate("train", progress=False), 0.3)
        measure("predict", lambda: run.predict([goal for goal, _ in family.queries()], progress=False), 0.5)
        measure("report", lambda: run.report(split="train", progress=False), 0.3)


if __name__ == "__main__":
    main()
