"""What the benchmark scripts share: the binary, the data, timing and the report line."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PROOFLOG_BINARY", CHECKOUT / "target/release/prooflog"))


@dataclass
class Ran:
    """A command that has succeeded."""

    stdout: str
    seconds: float
    cpu_seconds: float
    peak_mib: float

    def json(self) -> Any:
        return json.loads(self.stdout)


def data(name: str) -> Path:
    """A dataset under PROOFLOG_DATA, or else from the cache of `prooflog data fetch`."""
    root = os.environ.get("PROOFLOG_DATA")
    return Path(root, name) if root else Path(prooflog("data", "fetch", name).stdout.strip())


def run(*command: object) -> Ran:
    """Runs a command, and stops the benchmark with its errors if it fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{' '.join(words)} failed:\n{errors.read()}")
        return Ran(out.read(), seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def prooflog(*arguments: object) -> Ran:
    return run(BINARY, *arguments)


def agree(holds: bool, what: str) -> None:
    """Stops the benchmark unless both sides did the same work."""
    if not holds:
        sys.exit(f"the answers differ: {what}")


def report(work: str, peer: str, ours_seconds: float, peer_seconds: float) -> None:
    ratio = peer_seconds / ours_seconds
    print(f"{work}: prooflog {ours_seconds:.3g} s, {peer} {peer_seconds:.3g} s, ratio {ratio:.3g}", flush=True)
