"""The test problems of M2k that are proved in one CPU second each, beside meanCoP and E.

The peers are stopped by a limit on their CPU time. prooflog searches on one thread for a second by the clock, which is
never more.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import CHECKOUT, agree, data, prooflog, run

SECONDS = 1
MEANCOP_VERSION = "0.2.0"
PROVED = re.compile(r"SZS status (Theorem|ContradictoryAxioms|Unsatisfiable)")


def held_out_problems(folder: Path, scratch: Path) -> list[Path]:
    """Every fifth problem by name, from a folder of them or from an archive in it."""
    problems = list(folder.rglob("*.p"))
    if not problems:
        with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
            archive.extractall(scratch, filter="data")
        problems = list(scratch.rglob("*.p"))
    return sorted(problems, key=lambda problem: os.fsencode(problem.name))[4::5]


def meancop() -> str:
    """The one on the path, or else one that is built under target/."""
    root = CHECKOUT / "target/peers"
    found = shutil.which("meancop") or shutil.which("meancop", path=root / "bin")
    if not found:
        run("cargo", "install", "meancop", "--version", MEANCOP_VERSION, "--root", root)
    return found or str(root / "bin/meancop")


def proves(command: list[str], problem: Path) -> bool:
    limited = ["sh", "-c", f'ulimit -c 0; ulimit -t {SECONDS}; exec "$@"', "sh", *command, str(problem)]
    output = subprocess.run(limited, capture_output=True, text=True, check=False).stdout
    return PROVED.search(output) is not None


def show(prover: str, proved: int, problems: list[Path]) -> None:
    print(f"{prover}: {proved} of {len(problems)} in {SECONDS} CPU second each", flush=True)


def measure_peers(problems: list[Path]) -> None:
    for command in ([meancop(), "--conj", "--cuts", "rex"], ["eprover", "--auto", "--silent"]):
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            proved = sum(pool.map(proves, [command] * len(problems), problems))
        show(" ".join([Path(command[0]).name, *command[1:]]), proved, problems)


def measure_ours(trained: Path, problems: list[Path]) -> None:
    names = {problem.stem for problem in problems}
    for scorer, name in (("uniform", "uniform"), ("policy", "learned")):
        figures = prooflog("eval", trained, "--seconds", SECONDS, "--scorer", scorer, "--threads", 1, "--json").json()
        agree({result["problem"] for result in figures["results"]} == names, "the run has other test problems")
        show(f"prooflog, {name}", round(figures["proved"] * len(problems)), problems)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", type=Path, help="a run of `train theorems` on M2k; with none, one is trained")
    parser.add_argument("--only", choices=["peers", "prooflog"])
    arguments = parser.parse_args()

    folder = data("m2k")
    with tempfile.TemporaryDirectory() as scratch:
        problems = held_out_problems(folder, Path(scratch, "problems"))
        if arguments.only != "prooflog":
            measure_peers(problems)
        if arguments.only != "peers":
            trained = arguments.run or Path(scratch, "run")
            if not arguments.run:
                prooflog("train", "theorems", "--data", folder, "--out", trained)
            measure_ours(trained, problems)


if __name__ == "__main__":
    main()
