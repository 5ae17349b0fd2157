"""Steps a CPU second on goals with nested terms, and the peak memory of a short and a long run.

Each theory below is written as a connection prover in Prolog, with one clause for each contrapositive and the list of
ancestors as an argument. Arguments name folders to measure in their place, each with a program and labelled queries.
"""

from __future__ import annotations

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common import Ran, prooflog

STEPS = 300_000
LONG_STEPS = 30_000_000


@dataclass
class Theory:
    """Clauses as literals between bars, of which the first denies the conjecture; and the arity of each symbol."""

    clauses: list[str]
    functions: dict[str, int]
    predicates: dict[str, int]


THEORIES = {
    "groups": Theory(
        [
            "-eq(mul(a,b),mul(b,a))",
            "eq(mul(X,X),e)",
            "eq(mul(e,X),X)",
            "eq(mul(inv(X),X),e)",
            "eq(mul(mul(X,Y),Z),mul(X,mul(Y,Z)))",
        ],
        {"mul": 2, "inv": 1},
        {},
    ),
    "sets": Theory(
        [
            "-eq(meet(a,join(b,c)),join(meet(a,b),meet(a,c)))",
            "-sub(X,Y) | -sub(Y,X) | eq(X,Y)",
            "-sub(X,Y) | -in(Z,X) | in(Z,Y)",
            "sub(X,Y) | in(gap(X,Y),X)",
            "sub(X,Y) | -in(gap(X,Y),Y)",
            "-in(Z,join(X,Y)) | in(Z,X) | in(Z,Y)",
            "in(Z,join(X,Y)) | -in(Z,X)",
            "in(Z,join(X,Y)) | -in(Z,Y)",
            "in(Z,meet(X,Y)) | -in(Z,X) | -in(Z,Y)",
            "-in(Z,meet(X,Y)) | in(Z,X)",
            "-in(Z,meet(X,Y)) | in(Z,Y)",
        ],
        {"join": 2, "meet": 2, "gap": 2},
        {"sub": 2, "in": 2},
    ),
    "orders": Theory(
        [
            "-le(s,sup(s,a,b),sup(s,b,a))",
            "order(s)",
            "in(a,carrier(s))",
            "in(b,carrier(s))",
            "-order(S) | -in(X,carrier(S)) | -in(Y,carrier(S)) | in(sup(S,X,Y),carrier(S))",
            "-order(S) | -in(X,carrier(S)) | -in(Y,carrier(S)) | le(S,X,sup(S,X,Y))",
            "-order(S) | -in(X,carrier(S)) | -in(Y,carrier(S)) | le(S,Y,sup(S,X,Y))",
            "-order(S) | -in(Z,carrier(S)) | -le(S,X,Z) | -le(S,Y,Z) | le(S,sup(S,X,Y),Z)",
            "-order(S) | -le(S,X,Y) | -le(S,Y,Z) | le(S,X,Z)",
            "-order(S) | -le(S,X,Y) | -le(S,Y,X) | eq(X,Y)",
        ],
        {"sup": 3, "carrier": 1},
        {"order": 1, "in": 2, "le": 3},
    ),
}

WALK = """walk(0, _).
walk(N, Trail) :- N > 0, M is N - 1, between(1, 8, Turn), walk(M, [Turn | Trail]).
"""


def equality_axioms(theory: Theory) -> list[str]:
    axioms = ["eq(X,X)", "-eq(X,Y) | eq(Y,X)", "-eq(X,Y) | -eq(Y,Z) | eq(X,Z)"]
    for name, arity in (theory.functions | theory.predicates).items():
        for position in range(arity):
            before = f"{name}({','.join(f'A{at}' for at in range(arity))})"
            after = before.replace(f"A{position}", "B")
            consequence = f"eq({before},{after})" if name in theory.functions else f"-{before} | {after}"
            axioms.append(f"-eq(A{position},B) | {consequence}")
    return axioms


def literal_term(literal: str, negated: bool = False) -> str:
    is_negative = literal.startswith("-") != negated
    return f"{'no' if is_negative else 'yes'}({literal.removeprefix('-')})"


def prover(theory: Theory) -> str:
    lines = [
        f"top :- closed({literal_term(theory.clauses[0])}, []).",
        "is_new(Literal, Path) :- \\+ (member(Other, Path), Other == Literal).",
        "closed(yes(Atom), Path) :- member(no(Atom), Path).",
        "closed(no(Atom), Path) :- member(yes(Atom), Path).",
    ]
    for clause in theory.clauses + equality_axioms(theory):
        literals = clause.split(" | ")
        for position, literal in enumerate(literals):
            head = literal_term(literal, negated=True)
            others = literals[:position] + literals[position + 1 :]
            body = [f"is_new({head}, Path)"] + [f"closed({literal_term(other)}, [{head} | Path])" for other in others]
            lines.append(f"closed({head}, Path) :- {', '.join(body)}.")
    return "\n".join(lines) + "\n"


def write_task(folder: Path, program: str, query: str) -> Path:
    folder.mkdir()
    (folder / "program.pl").write_text(program)
    (folder / "train.txt").write_text(f"1 :: {query}.\n")
    return folder


def play(folder: Path, steps: int, *flags: str) -> Ran:
    return prooflog("bench", "env", "--data", folder, "--recipe", "ppo", "--steps", steps, *flags)


def measure_speed(folder: Path) -> None:
    start_up = play(folder, 1).cpu_seconds
    lazy, eager = (STEPS / (play(folder, STEPS, *flags).cpu_seconds - start_up) for flags in ([], ["--eager"]))
    print(f"{folder.name}: {lazy:.0f} steps a CPU second, and {eager:.0f} with every successor built", flush=True)


def measure_memory(folder: Path) -> None:
    short, long = (play(folder, steps, "--eager").peak_mib for steps in (STEPS, LONG_STEPS))
    print(f"{folder.name}: {short:.0f} MiB in {STEPS} steps, and {long:.0f} MiB in {LONG_STEPS}", flush=True)


def measure_generated(scratch: Path) -> None:
    for name, theory in THEORIES.items():
        measure_speed(write_task(scratch / name, prover(theory), "top"))
    measure_memory(write_task(scratch / "walk", WALK, "walk(18, [])"))


if __name__ == "__main__":
    for word in sys.argv[1:]:
        measure_speed(Path(word))
    if not sys.argv[1:]:
        with tempfile.TemporaryDirectory() as directory:
            measure_generated(Path(directory))
