"""Rules over a graph: mining them, measuring them and writing them."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

from . import _native
from ._progress import Listener, Shown
from ._tables import Triples, read_names, to_pandas
from .dataset import Dataset
from .options import MAX_SEED, PathLike, ReadOptions, as_json, thread_count, whole

RuleFormat = Literal["prolog", "weighted", "anyburl"]


class Rule(NamedTuple):
    """A rule, with what was counted of it."""

    text: str
    """As Prolog."""
    relation: str
    """That of its head."""
    length: int
    """The number of its body atoms."""
    confidence: float | None
    """The share of the triples that it proves which are facts."""
    support: int | None
    """How many of them are facts."""
    groundings: int | None
    """How many triples it proves."""


class Rules(Sequence[Rule]):
    """Some rules. They print as a Prolog rule file, which every call that takes the text of rules reads."""

    def __init__(self, native: _native.Rules):
        self._native = native

    @staticmethod
    def from_source(text: str) -> Rules:
        """Reads the text of a rule file, in any format."""
        return Rules(_native.Rules.parse(text))

    def __reduce__(self) -> tuple[Any, ...]:
        return Rules.from_source, (str(self),)

    @cached_property
    def _rows(self) -> list[Rule]:
        return [Rule(*row) for row in self._native.rows()]

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, which: int) -> Rule: ...
    @overload
    def __getitem__(self, which: slice) -> Rules: ...
    def __getitem__(self, which: int | slice) -> Rule | Rules:
        return Rules(self._native.select(range(len(self))[which])) if isinstance(which, slice) else self._rows[which]

    def __str__(self) -> str:
        return self._native.text("prolog")

    def __repr__(self) -> str:
        return f"<{len(self)} Rules>"

    def filter(self, keeps: Callable[[Rule], object]) -> Rules:
        """Those for which `keeps` is true."""
        return Rules(self._native.select([position for position, rule in enumerate(self) if keeps(rule)]))

    def save(self, path: PathLike, format: RuleFormat = "prolog") -> None:
        """Writes a rule file. It raises DataError at a rule that the format cannot state."""
        Path(path).write_text(self._native.text(format), encoding="utf-8")

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each rule."""
        return to_pandas(self, Rule._fields)


@dataclass(frozen=True)
class _Mining:
    """What to mine, and from what. The native module reads its attributes."""

    paths: list[PathLike]
    facts: list[list[str]]
    read_options: str
    settings: str
    max_fanout: int | None
    given: str | None
    seed: int
    threads: int


def mine_rules(
    data: PathLike | Dataset | Triples,
    *,
    measure: Rules | str | None = None,
    max_fanout: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Shown = True,
    **settings: Any,
) -> Rules:
    """Mines rules as `prooflog rules mine` does, ordered by the relation of their heads and then by confidence.

    Args:
        data: A file, a list of triples or a data frame; or a folder or a Dataset, whose training facts are mined.
        measure: Rules, or their text, to count on the facts in place of mining.
        max_fanout: Paths through an atom that matches more facts are sampled; by default only with large hubs.
        settings: The command's other flags, such as `max_length`, `min_confidence`, `constants` and `columns`.
    """
    reading = {name: settings.pop(name) for name in ReadOptions.__annotations__ if name in settings}
    paths: list[PathLike] = []
    facts: list[list[str]] = []
    if isinstance(data, str | os.PathLike):
        paths = [data]
    elif isinstance(data, Dataset):
        triples = data.triples("train").tolist()
        named = [
            (data.entities[head], data.relations[relation], data.entities[tail]) for head, relation, tail in triples
        ]
        facts = read_names(named, reading)
    else:
        facts = read_names(data, reading)

    mining = _Mining(
        paths=paths,
        facts=facts,
        read_options=as_json(reading),
        settings=as_json(settings),
        max_fanout=None if max_fanout is None else whole("max_fanout", max_fanout, 0),
        given=None if measure is None else str(measure),
        seed=whole("seed", seed, 0, MAX_SEED),
        threads=thread_count(threads),
    )
    with Listener(progress) as listener:
        return Rules(_native.Rules.mine(mining, listener))
