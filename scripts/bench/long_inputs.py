"""Times tabling on an ambiguous grammar of brackets, and decoding on lists far longer than those of training."""

from __future__ import annotations

import json
import math
import random
import tempfile
from pathlib import Path

from common import agree, prooflog

GRAMMAR = "0.3 :: s --> s, s.\n0.3 :: s --> [o], s, [c].\n0.4 :: s --> [o], [c].\n"
BUBBLE_SORT = """nn(net, [A, B], Order, [keep, swap]) :: compared(A, B, Order).
ordered(keep, A, B, A, B).
ordered(swap, A, B, B, A).
bubble([A], [], A).
bubble([A, B | Rest], [Low | Lows], Last) :-
    compared(A, B, Order), ordered(Order, A, B, Low, High), bubble([High | Rest], Lows, Last).
sorted([], Done, Done).
sorted([A | Rest], Done, Sorted) :- bubble([A | Rest], Lows, Last), sorted(Lows, [Last | Done], Sorted).
"""
RECIPE = """trainer = "neural"
program = ["sort.pl"]
queries = { train = "train.pl", test = "test.pl" }
networks.net.kind = "mlp"
training.epochs = 40
"""


def parse(scratch: Path) -> None:
    """A row of n pairs has a Catalan number of parses, all equally probable."""
    grammar = scratch / "brackets.pl"
    grammar.write_text(GRAMMAR)
    for pairs in (25, 50, 100, 200):
        goal = f"s([{', '.join(['o, c'] * pairs)}], [])"
        ran = prooflog("prove", grammar, "--goal", goal, "--max-depth", 1000, "--format", "json")
        parses = math.comb(2 * pairs - 2, pairs - 1) // pairs
        expected = parses * 0.3 ** (pairs - 1) * 0.4**pairs
        agree(
            math.isclose(ran.json()["probability"], expected), f"{pairs} pairs do not have the probability {expected}"
        )
        print(f"{2 * pairs} brackets: {ran.cpu_seconds:.2g} CPU s, {ran.peak_mib:.0f} MiB")


def sort(scratch: Path) -> None:
    draw = random.Random(0)
    short, long = ([draw.choices(range(10), k=size) for _ in range(count)] for count, size in [(300, 4), (32, 64)])
    for name, lists in [("train.pl", short), ("test.pl", long)]:
        (scratch / name).write_text("".join(f"sorted({items}, [], {sorted(items)}).\n" for items in lists))
    (scratch / "goals.txt").write_text("".join(f"sorted({items}, [], Sorted)\n" for items in long))
    (scratch / "sort.pl").write_text(BUBBLE_SORT)
    (scratch / "sort.toml").write_text(RECIPE)

    run = scratch / "run"
    for epochs in (0, 40):
        prooflog(
            "train", scratch / "sort.toml", "--out", run, "--overwrite", "--threads", 1, "--set", f"epochs={epochs}"
        )
        ran = prooflog("eval", run, "--json", "--threads", 1)
        print(
            f"32 lists of 64 after {epochs} epochs: eval {ran.json()['accuracy']:.0%} right, {ran.cpu_seconds:.2g} CPU s"
        )

    ran = prooflog("predict", run, "--goals", scratch / "goals.txt", "--threads", 1)
    answers = [json.loads(line)["answer"] for line in ran.stdout.splitlines()]
    endings = [f",{sorted(items)})".replace(" ", "") for items in long]
    right = sum(answer.endswith(ending) for answer, ending in zip(answers, endings, strict=True))
    print(f"the same as open goals: predict {right} of {len(long)} right, {ran.cpu_seconds:.2g} CPU s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        parse(Path(folder))
        sort(Path(folder))
