"""Counting proofs and playing random episodes, beside SWI-Prolog. Loading is left out on both sides."""

from __future__ import annotations

import math
import re
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import agree, data, prooflog, report, run

Atom = tuple[str, str, str]
Rule = tuple[Atom, list[Atom]]

ATOM = re.compile(r"([^\s(),:]+)\(([^,()]+),([^,()]+)\)")


def median(measure: Callable[..., Any], *arguments: object) -> Any:
    """The figures of the middle one of three runs."""
    return sorted((measure(*arguments) for _ in range(3)), key=lambda figures: figures["seconds"])[1]


def bench(*arguments: object) -> Any:
    return prooflog("bench", *arguments, "--json").json()


def facts(file: Path) -> list[Atom]:
    return [(f"'{name}'", f"'{head}'", f"'{tail}'") for name, head, tail in ATOM.findall(file.read_text())]


def rules(folder: Path) -> list[Rule]:
    lines = [ATOM.findall(line) for line in (folder / "rules.txt").read_text().splitlines()]
    atoms = [[(f"'{name}'", one.upper(), other.upper()) for name, one, other in line] for line in lines]
    return [(line[-1], line[:-1]) for line in atoms]


def text(atom: Atom, *more: str) -> str:
    return f"{atom[0]}({', '.join((*atom[1:], *more))})"


def swipl(clauses: list[str], queries: list[Atom], goal: str) -> Any:
    clauses = sorted(clauses, key=lambda clause: clause.split("(")[0])
    clauses += [f"query({number}, {text(atom)})." for number, atom in enumerate(queries)]
    with tempfile.NamedTemporaryFile("w", suffix=".pl") as file:
        file.write(":- style_check(-singleton).\n" + "\n".join(clauses) + "\n")
        file.flush()
        return run("swipl", "-O", "-q", "-g", goal, "-t", "halt", Path(__file__).with_suffix(".pl"), file.name).json()


def count_proofs(name: str, depth: int) -> None:
    folder = data(name)
    clauses = [text(atom, "_") + "." for atom in facts(folder / "train.txt")]
    for head, body in rules(folder):
        calls = ", ".join(text(atom, "Less") for atom in body)
        clauses.append(f"{text(head, 'Depth')} :- Depth > 0, Less is Depth - 1, {calls}.")
    theirs = median(swipl, clauses, facts(folder / "test.txt"), f"count({depth})")
    ours = median(bench, "proofs", "--data", folder, "--rule-depth", depth)
    agree(ours["proofs"] == theirs["proofs"], f"{ours['proofs']} proofs against {theirs['proofs']}")
    work = f"{theirs['proofs']} proofs of {name} at rule depth {depth}"
    report(work, "SWI-Prolog", ours["seconds"], theirs["seconds"])


def random_episodes() -> None:
    folder = data("family")
    train = facts(folder / "train.txt")
    clauses = [text(atom) + "." for atom in train]
    one = median(bench, "env", "--data", folder)
    clauses.append(f"limits({one['rule_depth']}, {one['goal_size'] // 3}).")
    for head, body in rules(folder):
        atoms, depths = ", ".join(map(text, body)), ", ".join(["Depth"] * len(body))
        clauses.append(f"expand({text(head)}, [{atoms}|Rest], Rest, Depth, [{depths}|Depths], Depths).")
    theirs = median(swipl, clauses, train, f"play(300000, {one['max_depth']})")
    lengths, shares = ([side[key] / side["episodes"] for side in (one, theirs)] for key in ("steps", "proved"))
    agree(math.isclose(*lengths, rel_tol=0.03), f"episodes of {lengths} steps")
    agree(abs(shares[0] - shares[1]) < 4 * math.sqrt(shares[0] / theirs["episodes"]), f"{shares} of episodes proved")
    million = 1e6 * theirs["seconds"] / theirs["steps"]
    report("a million random steps on family", "SWI-Prolog", 1e6 / one["steps_per_second"], million)


def second_core() -> None:
    """Two threads against one. Two separate processes, which share nothing, show what the machine allows."""

    def speed(threads: int) -> float:
        return float(bench("env", "--data", data("family"), "--threads", threads)["steps_per_second"])

    threads, processes = [], []
    # The three take turns, so that a change in the machine's speed falls on all of them.
    with ThreadPoolExecutor(2) as pool:
        for _ in range(21):
            one = speed(1)
            threads.append(speed(2) / one)
            processes.append(2 * min(pool.map(speed, (1, 1))) / one)
    for name, ratios in (("thread", threads), ("process", processes)):
        print(f"a second {name}: ratio {statistics.median(ratios):.3g} ({min(ratios):.3g} to {max(ratios):.3g})")


if __name__ == "__main__":
    for dataset in ("family", "wn18rr"):
        for rule_depth in (1, 2):
            count_proofs(dataset, rule_depth)
    random_episodes()
    second_core()
