"""A trained run: measuring it, asking it, and writing its report."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from . import _native as bindings
from ._folders import as_path
from ._origin import Immutable, Origin
from ._progress import Listener, Shown
from ._tables import Frame, Triples, frame_triples, name_of, read_names
from .dataset import Dataset
from .options import MAX_SEED, PathLike, Split, as_json, thread_count, whole
from .predictions import Predictions
from .proof import Proof, ProofSet
from .rules import Rules

Goal = str | tuple[str | int | None, str | int | None, str | int | None]
"""Prolog text such as `"uncle(ann, X)"`, or a triple in which None or `"?"` leaves a place open."""


@dataclass(frozen=True)
class _Known:
    """The facts that answers may rest on, besides those of training. The native run reads its attributes."""

    added: Sequence[Sequence[str]] = ()
    hide_held_out: bool = False


@dataclass(frozen=True)
class _Wanted:
    """Which answers to give. The native run reads its attributes."""

    top: int
    proofs: int
    new: bool
    among: list[str] | None
    domain: str | None
    why_not: bool


def _goals(goals: Goal | Iterable[Goal] | Frame) -> list[str | list[str]]:
    def checked(goal: Any) -> str | list[str]:
        if isinstance(goal, str):
            return goal
        fields = [name_of(field) or "?" for field in goal] if isinstance(goal, Iterable) else []
        if len(fields) != 3:
            raise TypeError(f"a goal is a str, or a triple in which None leaves a place open, not {goal!r}")
        return fields

    def is_triple(goal: Any) -> bool:
        """Three goals may come in a tuple or a list too, so a list must leave a place open to be a triple."""
        if not isinstance(goal, tuple | list) or len(goal) != 3 or any(isinstance(one, tuple | list) for one in goal):
            return False
        if isinstance(goal, list):
            return None in goal or "?" in goal
        return not all(isinstance(field, str) and field.rstrip(". ").endswith(")") for field in goal)

    if isinstance(goals, Frame):
        return [checked(triple) for triple in frame_triples(goals, None)]
    return [checked(goals)] if isinstance(goals, str) or is_triple(goals) else [checked(goal) for goal in goals]


class Run(Immutable):
    """A run folder, of `prooflog.train` or of the command line. It pickles as its path and its added facts.

    The weights are loaded when they are first needed, and then kept.
    """

    path: Path
    _native: bindings.Run
    _threads: int
    _known: _Known

    def __init__(self) -> None:
        raise TypeError("get a Run from Run.open or prooflog.train")

    @staticmethod
    def _of(path: Path, threads: int, known: _Known, native: bindings.Run | None = None) -> Run:
        run = object.__new__(Run)
        run.path = path
        run._native = native or bindings.Run(path, threads)
        run._threads = threads
        run._known = known
        run._origin = Origin(Run._of, (path, threads, known))
        return run

    @staticmethod
    def open(path: PathLike, *, threads: int | None = None) -> Run:
        """Opens a run of any trainer. For one that needs libtorch, only `metrics` and a report of its curves work."""
        return Run._of(Path(path).absolute(), thread_count(threads), _Known())

    def __repr__(self) -> str:
        return f"<Run of the recipe {self.manifest['recipe']} in {self.path}>"

    @property
    def manifest(self) -> dict[str, Any]:
        """What `run.json` says: the recipe, the trainer, the seed and the checksums of the data."""
        return dict(json.loads(self._native.manifest()))

    @property
    def metrics(self) -> dict[str, Any]:
        """The figures of training: `summary`, and `history` with a row for each time that some were logged."""
        stored = json.loads(self._native.metrics())
        return {"summary": stored["summary"], "history": stored["history"]}

    @cached_property
    def rules(self) -> Rules:
        """The given and the mined rules, with their counts on the training facts."""
        return Rules(self._native.rules())

    def with_facts(self, facts: PathLike | Triples, **options: Any) -> Run:
        """The same run, whose `predict` and `check` also know the facts of a file, a list or a data frame.

        They may name new entities. Nothing is learned, and the folder does not change. `options` are the reader's.
        """
        known = replace(self._known, added=[*self._known.added, *read_names(facts, options)])
        return Run._of(self.path, self._threads, known, self._native)

    def evaluate(
        self,
        split: Split = "test",
        *,
        data: PathLike | Dataset | None = None,
        negatives: int | Literal["all"] | None = None,
        scorer: Literal["combined", "policy", "prior", "uniform", "all"] = "combined",
        seed: int = 0,
        progress: Shown = True,
    ) -> dict[str, Any]:
        """The figures of `prooflog eval --json`, such as `mrr` and `hits_at_10`, with their `protocol`.

        With `data`, a path or a Dataset, that graph's training facts replace the run's, and its split is ranked.
        """
        if self._known.added:
            raise ValueError("added facts play no part in evaluate; ask the run without them, or give it `data`")
        if data is not None and not isinstance(data, str | os.PathLike | Dataset):
            raise TypeError("data must be a path or a Dataset; Dataset.from_triples says which facts are to be ranked")
        count = None if negatives is None else "all" if negatives == "all" else str(whole("negatives", negatives, 1))
        seed = whole("seed", seed, 0, MAX_SEED)
        with tempfile.TemporaryDirectory(prefix="prooflog-") as scratch, Listener(progress) as listener:
            path = None if data is None else as_path(data, Path(scratch))[0]
            return dict(json.loads(self._native.evaluate(split, count, scorer, seed, path, listener)))

    def predict(
        self,
        goals: Goal | Iterable[Goal] | Frame,
        top: int = 10,
        *,
        proofs: int = 1,
        new: bool = False,
        facts: PathLike | Triples | None = None,
        among: Iterable[str | int] | None = None,
        domain: str | None = None,
        why_not: bool = False,
        hide_held_out: bool = False,
        progress: Shown = True,
    ) -> Predictions:
        """The best answers to one goal, or to each of a list or a data frame. Known facts come first.

        Args:
            goals: `r(a, X)`, `r(X, b)` or `r(a, b)`; `r(X, Y)` for the best new facts of `r`; `?(a, b)` for relations.
            top: The most answers to a goal.
            proofs: The most proofs of an answer. With 0 it is quicker, and each still has its rule and probabilities.
            new: Leaves out the answers that were given as facts, in any split.
            facts: Facts to add, as `with_facts` does.
            among: The only entities that may fill an open end.
            domain: The same, as a type of the data's `domain2constants.txt`.
            why_not: Gives each unproved answer the rules that nearly prove it.
            hide_held_out: Keeps the validation and test facts out of proofs, as `evaluate` does.
        """
        if isinstance(among, str) or (among is not None and domain is not None):
            raise ValueError("give either among, a list of entities, or domain, the name of a type")
        run = self if facts is None else self.with_facts(facts)
        known = replace(run._known, hide_held_out=bool(hide_held_out))
        entities = None if among is None else [name_of(entity) for entity in among]
        wanted = _Wanted(whole("top", top, 1), whole("proofs", proofs, 0), bool(new), entities, domain, bool(why_not))
        with Listener(progress) as listener:
            return Predictions(self._native.predict(_goals(goals), known, wanted, listener))

    @cached_property
    def _program(self) -> bindings.Program:
        return self._native.dataset(self._known).program()

    def check(self, proof: Proof | ProofSet | str) -> None:
        """Replays proofs against the rules and the facts of every split, and raises ProofError unless they hold."""
        self._program.check(proof if isinstance(proof, str) else proof.to_json(), as_json({}))

    def report(
        self,
        out: PathLike | None = None,
        *,
        split: Split = "test",
        queries: int = 1000,
        curves_only: bool = False,
        progress: Shown = True,
    ) -> Path:
        """Writes the page of `prooflog report`, by default as `report.html` in the run folder, and gives its path."""
        path = self.path / "report.html" if out is None else Path(os.fspath(out))
        with Listener(progress) as listener:
            self._native.report(path, split, None if curves_only else whole("queries", queries, 0), listener)
        return path
