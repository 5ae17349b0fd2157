"""Transitive closures by `prooflog datalog`, SWI-Prolog's tabling and clingo, in CPU time of the whole process."""

from __future__ import annotations

import argparse
import importlib.util
import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from common import CHECKOUT, agree, data, prooflog, report

PATHS = CHECKOUT / "examples/datalog/paths.pl"
CLOSURES = {
    "ego_twitter": 353_882,
    "moreno_blogs": 982_061,
    "reactome": 4_744_333,
    "dblp_cite": 7_583_575,
    "subelj_cora": 93_584_386,
}
# Grounding alone computes the model. Counting its atoms from outside spares clingo an aggregate.
CLINGO = """
import sys, clingo
control = clingo.Control()
control.load(sys.argv[1])
control.ground([("base", [])])
print(len(control.symbolic_atoms) - int(sys.argv[2]))
"""


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_peer(command: list[str], limit: int) -> tuple[int | None, float]:
    """The count that a peer prints, or None if it is killed, as it is after `limit` seconds; and its CPU time."""
    before = children_seconds()
    ran = subprocess.run(
        command,
        check=False,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
    )
    seconds = children_seconds() - before
    if ran.returncode == -signal.SIGKILL:
        return None, seconds
    if ran.returncode != 0:
        sys.exit(f"{command[0]} failed with code {ran.returncode}:\n{ran.stderr}")
    return int(ran.stdout), seconds


def peers(edges: Path, folder: Path) -> dict[str, list[str]]:
    """The command of each peer that is installed, on the same rules and facts."""
    rows = [line.split() for line in edges.read_text().splitlines() if not line.startswith("%")]
    program = PATHS.read_text() + "".join(f"edge({row[0]},{row[1]}).\n" for row in rows)
    plain, tabled = folder / "paths.lp", folder / "paths.pl"
    plain.write_text(program)
    tabled.write_text(":- table path/2.\n" + program)
    count = "aggregate_all(count, path(_, _), N), writeln(N)"
    commands = {}
    if shutil.which("swipl"):
        limits = ["--table-space=64g", "--stack-limit=16g"]
        commands["SWI-Prolog"] = ["swipl", *limits, "-q", "-g", count, "-t", "halt", str(tabled)]
    if importlib.util.find_spec("clingo"):
        commands["clingo"] = [sys.executable, "-c", CLINGO, str(plain), str(len(rows))]
    return commands


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(CLOSURES), help="which networks to run")
    parser.add_argument("--patience", type=float, default=30, help="stop a peer at this multiple of our time")
    parser.add_argument("--least-seconds", type=int, default=12, help="but not before this many seconds")
    arguments = parser.parse_args()
    if not os.environ.get("PROOFLOG_DATA"):
        print("datalog: skipped, since `data fetch` has no KONECT graphs; put them in $PROOFLOG_DATA/networks/NAME.txt")
        return
    for name in arguments.networks:
        edges = data("networks") / f"{name}.txt"
        runs = [prooflog("datalog", PATHS, "--relation", f"edge={edges}", "--count", "path/2") for _ in range(3)]
        ours = sorted(runs, key=lambda ran: ran.cpu_seconds)[1]
        agree(int(ours.stdout) == CLOSURES[name], f"{name} has {CLOSURES[name]} pairs, not {ours.stdout}")
        print(f"{name}: {CLOSURES[name]} pairs, {ours.cpu_seconds:.3g} s, {ours.peak_mib:.0f} MiB", flush=True)
        limit = max(arguments.least_seconds, math.ceil(arguments.patience * ours.cpu_seconds))
        with tempfile.TemporaryDirectory() as folder:
            commands = peers(edges, Path(folder))
            for peer in ("SWI-Prolog", "clingo"):
                if peer not in commands:
                    print(f"{name}: skipped {peer}, which is not installed")
                    continue
                count, seconds = run_peer(commands[peer], limit)
                if count is None:
                    ratio = seconds / ours.cpu_seconds
                    print(f"{name}: {peer} more than {seconds:.3g} s, ratio more than {ratio:.3g}", flush=True)
                else:
                    agree(count == CLOSURES[name], f"{peer} finds {count} pairs in {name}")
                    report(name, peer, ours.cpu_seconds, seconds)


if __name__ == "__main__":
    main()
