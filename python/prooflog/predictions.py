"""Ranked answers, each with its probability, its rule and its proofs."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, overload

from . import _native
from ._tables import to_pandas
from .proof import Proof, ProofSet

_MOST_SHOWN = 50


@dataclass(frozen=True)
class Answer:
    """One answer to a goal. The fields are the columns of `prooflog predict --format csv`, and a few more."""

    goal: str
    rank: int
    """From 1, among the answers to this goal."""
    entity: str
    """The one at the open end of the goal, or else the tail."""
    head: str
    relation: str
    tail: str
    calibrated: float | None
    """The probability that it is a fact, if the graph lacks an answer to the goal; None with no validation facts."""
    score: float
    """What it is ranked by."""
    basis: str
    """`fact`, `held_out`, `proof`, `prior` or `none`."""
    p_success: float
    rule: str | None
    """That of its first proof."""
    confidence: float | None
    support: int | None
    base_rate: bool | None
    """Whether the rule says little more than how common the answer is."""
    facts: str
    """Those that each proof rests on, with `;` between proofs."""
    lacks: str
    """With `why_not`, the fact that each rule which nearly proves it lacks."""
    description: str | None = field(repr=False)
    proofs: list[Proof] = field(repr=False)

    @property
    def proof(self) -> Proof | None:
        """Its first proof, if it has any."""
        return self.proofs[0] if self.proofs else None


def _answers(document: str, rows: str) -> Iterable[Answer]:
    stored = json.loads(document)
    proofs = ProofSet._of(stored).proofs
    for record, row in zip(stored["answers"], json.loads(rows), strict=True):
        cells = dict(zip(_native.Run.columns(), row, strict=True))
        cells["facts"] = cells.pop("proofs")
        # The goal of a ranking may be no goal of a program, as `?(a, b)` is not, and so each proof is of its answer.
        own = [replace(proofs[position], goal=proofs[position].answer) for position in record["proofs"]]
        yield Answer(**cells, entity=record["entity"], description=record["description"], proofs=own)


class Predictions(Sequence[Answer]):
    """The answers to some goals, those of each goal in order of rank. It prints as `prooflog predict` does."""

    def __init__(self, rankings: list[tuple[str, str, str]]):
        self._documents = [document for document, _, _ in rankings]
        self._texts = [text for _, _, text in rankings]
        self._answers = [answer for document, rows, _ in rankings for answer in _answers(document, rows)]

    def __len__(self) -> int:
        return len(self._answers)

    @overload
    def __getitem__(self, which: int) -> Answer: ...
    @overload
    def __getitem__(self, which: slice) -> list[Answer]: ...
    def __getitem__(self, which: int | slice) -> Answer | list[Answer]:
        return self._answers[which]

    def __str__(self) -> str:
        return "\n".join(self._texts).rstrip("\n")

    def __repr__(self) -> str:
        return str(self) if 0 < len(self) <= _MOST_SHOWN else f"<Predictions of {len(self)} answers>"

    def _repr_html_(self) -> str:
        def row(tag: str, cells: Iterable[object]) -> str:
            texts = (f"{cell:.3f}" if isinstance(cell, float) else "" if cell is None else str(cell) for cell in cells)
            return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

        columns = ["rank", "head", "relation", "tail", "calibrated", "basis", "rule", "facts"]
        rows = (row("td", (getattr(answer, column) for column in columns)) for answer in self[:_MOST_SHOWN])
        rest = f"<p>and {len(self) - _MOST_SHOWN} more</p>" if len(self) > _MOST_SHOWN else ""
        return f"<table>{row('th', columns)}{''.join(rows)}</table>{rest}"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each answer. `proof` holds its first `Proof`, or None, and `proofs` all of them."""
        columns = [name for name in Answer.__dataclass_fields__ if name not in ("description", "proofs")]
        described = ["description"] if any(answer.description for answer in self) else []
        frame = to_pandas(self, [*columns, *described, "proof", "proofs"])
        return frame.astype({"calibrated": float, "confidence": float, "support": "Int64", "base_rate": "boolean"})

    def to_json(self) -> str:
        """What `prooflog predict --format jsonl` prints and `prooflog check` reads: a line for each goal."""
        return "".join(f"{document}\n" for document in self._documents)
