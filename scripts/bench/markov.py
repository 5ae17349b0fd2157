"""One marginal of a Markov logic model, beside pgmpy's variable elimination."""

from __future__ import annotations

import math
import random
import statistics
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

from common import agree, prooflog, report

try:
    import pgmpy
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteMarkovNetwork
except ImportError:
    print("markov: skipped, pgmpy is not installed")
    sys.exit()

REPEATS = 3


@dataclass
class Model:
    """A weight on each atom, and one on the equivalence of each linked pair. The last atom is asked about."""

    fields: list[float]
    links: list[tuple[int, int, float]]


def weighted(atoms: int, pairs: list[tuple[int, int]], strongest: float) -> Model:
    rng = random.Random(0)
    fields = [round(rng.uniform(-1, 1), 3) for _ in range(atoms)]
    return Model(fields, [(a, b, round(rng.uniform(0, strongest), 3)) for a, b in pairs])


def grid(side: int) -> Model:
    """Links are listed cell by cell. Listed as rows and then columns, they cost pgmpy some 20 times the work."""
    pairs = [(k, k + step) for k in range(side * side) for step in (1, side)]
    return weighted(side * side, [(a, b) for a, b in pairs if b < side * side and (b - a > 1 or b % side)], 1.4)


def chain(atoms: int) -> Model:
    return weighted(atoms, [(k - 1, k) for k in range(1, atoms)], 2.0)


def ours(model: Model, repeats: int = 1) -> tuple[float, float]:
    """The probability, and the median time of the whole process."""
    lines = [f"{weight:.3f} :: x{k}.\n" for k, weight in enumerate(model.fields)]
    lines += [f"{weight:.3f} :: eq(x{a}, x{b}).\n" for a, b, weight in model.links]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.pl")
        file.write_text("".join(lines))
        runs = [prooflog("mln", "marginal", file, "--formula", f"x{len(model.fields) - 1}") for _ in range(repeats)]
    return float(runs[0].stdout), statistics.median(run.seconds for run in runs)


def peer(model: Model, repeats: int = 1) -> tuple[float, float]:
    """The probability, and the median time of the query alone."""
    network = DiscreteMarkovNetwork([(f"x{a}", f"x{b}") for a, b, _ in model.links])
    network.add_factors(*(DiscreteFactor([f"x{k}"], [2], [1, math.exp(w)]) for k, w in enumerate(model.fields)))
    for a, b, weight in model.links:
        network.add_factors(DiscreteFactor([f"x{a}", f"x{b}"], [2, 2], [math.exp(weight), 1, 1, math.exp(weight)]))
    seconds = []
    for _ in range(repeats):
        engine = VariableElimination(network)
        began = time.perf_counter()
        values = engine.query([f"x{len(model.fields) - 1}"], show_progress=False).values
        seconds.append(time.perf_counter() - began)
    return float(values[1] / values.sum()), statistics.median(seconds)


def forward(model: Model) -> float:
    """The last marginal of a chain, by a recursion on log odds."""

    def log_sum(a: float, b: float) -> float:
        return max(a, b) + math.log1p(math.exp(-abs(a - b)))

    odds = model.fields[0]
    for _, b, weight in model.links:
        odds = model.fields[b] + log_sum(odds + weight, 0) - log_sum(odds, weight)
    return 1 / (1 + math.exp(-odds))


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    name = f"pgmpy {pgmpy.__version__}"
    for work, model, repeats in [("20x20 grid", grid(20), REPEATS), ("chain of 550", chain(550), 1)]:
        (probability, seconds), (expected, peer_seconds) = ours(model, repeats), peer(model, repeats)
        if math.isnan(expected):
            print(f"{work}: prooflog {probability} in {seconds:.3g} s, {name} NaN")
        else:
            agree(abs(probability - expected) < 1e-9, f"{work}: {probability} and {expected}")
            report(f"marginal on a {work}", name, seconds, peer_seconds)

    heavy = chain(550)
    heavy.links = [(a, b, 800.0 if b % 2 else weight) for a, b, weight in heavy.links]
    for work, model in [("chain of 550", chain(550)), ("chain of 100,000", chain(100_000)), ("weights of 800", heavy)]:
        probability, seconds = ours(model)
        agree(abs(probability - forward(model)) < 1e-9, f"{work}: {probability} and {forward(model)}")
        print(f"{work}: prooflog {probability} in {seconds:.3g} s, equal to the forward recursion")


if __name__ == "__main__":
    main()
