"""Abduction on the random graphs of Table 1 of Sato, Inoue and Sakama (IJCAI 2018), beside that table's figures."""

from __future__ import annotations

import argparse
import random
import tempfile
from pathlib import Path

from common import prooflog

NODES = 10_000
# The table's F-measures. Its sizes and errors fit the Jaccard index, which is lower, so both are printed.
PAPER = {1e-5: 1.000, 1e-4: 0.966, 1e-3: 1.000, 1e-2: 0.947}


def write_graph(path: Path, density: float, rng: random.Random) -> None:
    """A directed graph that has each edge with probability `density`."""
    mean = NODES**2 * density
    count = round(rng.gauss(mean, (mean * (1 - density)) ** 0.5))
    path.write_text("".join(f"{cell // NODES} {cell % NODES}\n" for cell in rng.sample(range(NODES**2), count)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("densities", nargs="*", type=float, default=list(PAPER))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    for density in arguments.densities:
        with tempfile.TemporaryDirectory() as name:
            folder, rng = Path(name), random.Random(arguments.seed)
            (folder / "r3.pl").write_text("r3(X, Z) :- r1(X, Y), r2(Y, Z).\n")
            flags = ["--known=r1", "--observed=r3", f"--threads={arguments.threads}", "--json"]
            for relation in ("r1", "r2"):
                write_graph(folder / relation, density, rng)
                flags.append(f"--relation={relation}={folder / relation}")
            ran = prooflog("abduce", folder / "r3.pl", *flags)
        figures = ran.json()
        print(
            f"density {density:g}: F-measure {figures['f_measure']:.4f}, Jaccard {figures['jaccard']:.4f}",
            f"(paper {PAPER.get(density, 'none')}),",
            f"error {figures['error']} on {figures['observed']} pairs, {figures['facts']} facts abduced,",
            f"{ran.seconds:.3g} s, {ran.cpu_seconds:.3g} s of CPU, {ran.peak_mib:.0f} MiB",
            flush=True,
        )


if __name__ == "__main__":
    main()
