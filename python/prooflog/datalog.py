"""Datalog: the least model of a program, by tensor contraction."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native as bindings
from ._origin import Immutable, Origin, warn
from ._tables import Frame, frame_rows, name_of
from .options import Budget, PathLike, ReadOptions, as_json, whole
from .proof import Proof, ProofSet

if TYPE_CHECKING:
    from typing_extensions import Unpack

Relations = Mapping[str, Iterable[Any] | Frame]
"""The facts of some predicates: for each name, a data frame or a list of rows. A row of one cell needs no tuple."""

_Relation = tuple[str, int, list[str | float]]


def _cell(cell: Any) -> str | float:
    """A fraction is a number. Any other cell is read as one of a data file is, so `"7"` and 7.0 are the integer 7."""
    is_fraction = isinstance(cell, float | np.floating) and math.isfinite(cell) and not float(cell).is_integer()
    return float(cell) if is_fraction else name_of(cell)


def _relation(name: str, rows: Iterable[Any] | Frame) -> _Relation:
    """Its name, its arity and all its cells."""
    if isinstance(rows, str):
        raise TypeError(f"the relation {name} must be a list of rows or a data frame, not a str")
    arity = len(rows.columns) if isinstance(rows, Frame) else 0
    cells: list[str | float] = []
    for position, row in enumerate(frame_rows(rows) if isinstance(rows, Frame) else rows):
        is_row = isinstance(row, Iterable) and not isinstance(row, str)
        own = [_cell(cell) for cell in (row if is_row else [row])]
        arity = arity or len(own)
        if not own or len(own) != arity or not all(own):
            raise ValueError(
                f"row {position} of {name} must have {arity or 'some'} cells and no empty one, not {row!r}"
            )
        cells += own
    return name, arity, cells


class Datalog(Immutable):
    """A stratified Datalog program with its least model, so left recursion and cycles end.

    A predicate is computed when a question first needs it, and then kept. The keywords of the two constructors are the
    limits of `prooflog datalog`: `max_memory`, `max_numbers`, `max_steps` and `max_proof_nodes`.
    """

    _native: bindings.Datalog

    def __init__(self) -> None:
        raise TypeError("make a Datalog with Datalog.load or Datalog.from_source")

    @staticmethod
    def _of(
        source: str | None, relations: list[_Relation], limits: dict[str, Any], *paths: PathLike, **options: Any
    ) -> Datalog:
        datalog = object.__new__(Datalog)
        datalog._native, (messages, files) = bindings.Datalog.load(
            paths, source, relations, as_json(options), as_json(limits)
        )
        warn(messages)
        datalog._origin = Origin.of_files(partial(Datalog._of, source, relations, limits), paths, options, files)
        return datalog

    @staticmethod
    def _checked(relations: Relations | None) -> list[_Relation]:
        # An empty list does not say its arity, and a predicate that nothing defines is empty anyway.
        return [relation for relation in (_relation(*named) for named in (relations or {}).items()) if relation[1]]

    @staticmethod
    def load(*paths: PathLike, relations: Relations | None = None, **options: Any) -> Datalog:
        """Reads what `Program.load` does, with its options, and adds the facts of `relations`."""
        reading = {name: options.pop(name) for name in ReadOptions.__annotations__ if name in options}
        return Datalog._of(None, Datalog._checked(relations), options, *paths, **reading)

    @staticmethod
    def from_source(source: str, relations: Relations | None = None, **limits: int) -> Datalog:
        """Reads Prolog text, and adds the facts of `relations`."""
        return Datalog._of(source, Datalog._checked(relations), limits)

    def query(self, goal: str, limit: int | None = None) -> list[dict[str, Any]]:
        """The value of each variable in each distinct answer, in the standard order of terms."""
        return self._native.query(goal, None if limit is None else whole("limit", limit, 0))

    def count(self, goal: str) -> int:
        """The number of answers of a goal, or of facts of a predicate such as `"path/2"`."""
        predicate = re.fullmatch(r"\s*(?:'(.*)'|([^\s(),]+))\s*/\s*(\d{1,4})\s*", goal)
        if predicate is None:
            return self._native.count_answers(goal)
        return self._native.count_facts(predicate[1] or predicate[2], int(predicate[3]))

    def prove(self, goal: str, top: int = 1) -> ProofSet:
        """A shallowest proof for each of the first `top` answers."""
        return ProofSet.from_json(self._native.prove(goal, whole("top", top, 0)))

    def check(self, proof: Proof | ProofSet | str, **budget: Unpack[Budget]) -> None:
        """Replays proofs, deciding each negation in the least model, and raises ProofError unless they hold."""
        self._native.check(proof if isinstance(proof, str) else proof.to_json(), as_json(budget))
