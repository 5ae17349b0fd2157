"""Datasets: a graph in three splits with its rules, a program with labelled queries, or TPTP problems."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native as bindings
from . import ranking
from ._origin import Immutable, Origin, warn
from ._progress import Listener, Shown
from ._tables import Triples, names
from .graphs import GoalGraphs
from .options import (
    MAX_SEED,
    FeatureOptions,
    PathLike,
    Query,
    ReadOptions,
    SearchOptions,
    Settings,
    Split,
    all_labelled,
    as_json,
    whole,
)
from .program import Program
from .ranking import EntityScorer, Ranking, TripleScorer
from .search import Attempt, Scorer, attempts
from .symbols import Symbols

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .problem import Problem


def _lines(queries: str | Iterable[Query]) -> str:
    if isinstance(queries, str):
        return queries
    return "".join(f"{label:d} :: ({goal.strip().removesuffix('.')}).\n" for goal, label in all_labelled(queries))


def _program_of(origin: Origin) -> Program:
    dataset: Dataset = origin.make(*origin.arguments)
    return dataset.program


class Dataset(Immutable):
    """A program with queries in three splits. It never changes, and its pickle holds all that it was made from.

    For a graph, the program is the training facts and the rules, and the queries are the facts. Each TPTP problem
    is a program of its own, and stands as a query under its name.
    """

    _program: Program
    _native: bindings.Dataset

    def __init__(self) -> None:
        raise TypeError("make a Dataset with Dataset.load, Dataset.from_triples or Dataset.from_source")

    @staticmethod
    def _of(native: bindings.Dataset, origin: Origin) -> Dataset:
        dataset = object.__new__(Dataset)
        dataset._native, dataset._origin = native, origin
        dataset._program = Program._of(native.program(), Origin(_program_of, (origin,)))
        return dataset

    @staticmethod
    def load(path: PathLike, **options: Unpack[ReadOptions]) -> Dataset:
        """Reads the folder of a graph, of labelled queries or of TPTP problems, or splits one file of facts."""
        native, (messages, files) = bindings.Dataset.load(path, as_json(options))
        warn(messages)
        return Dataset._of(native, Origin.of_files(Dataset.load, [path], options, files))

    @staticmethod
    def from_triples(train: Triples, valid: Triples = (), test: Triples = (), *, rules: str = "") -> Dataset:
        """A graph, with the text of a rule file in any format. A repeated triple counts once."""
        splits = [names(triples) for triples in (train, valid, test)]
        native, (messages, _) = bindings.Dataset.from_triples(splits, rules)
        warn(messages)
        return Dataset._of(native, Origin(_from_triples, (splits, rules)))

    @staticmethod
    def from_source(
        source: str, train: str | Iterable[Query], valid: str | Iterable[Query] = (), test: str | Iterable[Query] = ()
    ) -> Dataset:
        """A Prolog text with queries. A split is a list of them, or a text of `1 :: goal.` and `0 :: goal.`"""
        splits = [_lines(queries) for queries in (train, valid, test)]
        native, (messages, _) = bindings.Dataset.from_source(source, splits)
        warn(messages)
        return Dataset._of(native, Origin(Dataset.from_source, (source, *splits)))

    @staticmethod
    def fetch(name: str, *, progress: Shown = True, **options: Unpack[ReadOptions]) -> Dataset:
        """Published data, such as `family`, `wn18rr` or `m2k`, from the cache that `prooflog data fetch` uses."""
        with Listener(progress) as listener:
            folder = bindings.fetch(name, listener)
        return Dataset.load(folder, **options)

    @staticmethod
    def reachability(layers: Sequence[int] | None = None, *, branching: int = 3, seed: int = 0) -> Dataset:
        """The generated task of finding a path through a layered graph, with this many nodes in each layer."""
        sizes = None if layers is None else [whole("a layer", nodes, 0) for nodes in layers]
        branching, seed = whole("branching", branching, 0), whole("seed", seed, 0, MAX_SEED)
        with tempfile.TemporaryDirectory(prefix="prooflog-") as folder:
            bindings.write_reachability(folder, sizes, branching, seed)
            return Dataset.load(folder)

    @staticmethod
    def kinship(people: int = 400, *, missing: float = 0.05, seed: int = 0) -> Dataset:
        """A generated family graph with rules, in which a share of the true facts is in no split."""
        with tempfile.TemporaryDirectory(prefix="prooflog-") as folder:
            bindings.write_kinship(folder, whole("people", people, 0), missing, whole("seed", seed, 0, MAX_SEED))
            return Dataset.load(folder)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{self._native.size(split)} {split}" for split in ("train", "valid", "test"))
        return f"<Dataset of {'facts' if self.is_graph else 'problems' if self.has_problems else 'queries'}: {sizes}>"

    @property
    def program(self) -> Program:
        """The program, unless each query is a problem with its own."""
        if self.has_problems:
            raise AttributeError("each TPTP problem is a program of its own; `symbols` names the tokens of them all")
        return self._program

    @property
    def symbols(self) -> Symbols:
        """The symbol table of the tokens in observations. Problems share one, in which a symbol goes by its text."""
        return self._program.symbols

    @property
    def has_problems(self) -> bool:
        """Whether it holds TPTP problems."""
        return self._native.has_problems()

    def problems(self, split: Split = "train") -> list[Problem]:
        """The TPTP problems of a split."""
        from .problem import Problem

        if not self.has_problems:
            raise ValueError("this needs TPTP problems, and the dataset holds none")
        return [Problem(self, name) for name, _ in self.queries(split)]

    @property
    def is_graph(self) -> bool:
        """Whether it has entities, relations, rules and triples, and can be ranked."""
        return self._native.is_graph()

    @cached_property
    def _names(self) -> tuple[tuple[str, ...], ...]:
        return tuple(map(tuple, self._native.names()))

    @property
    def entities(self) -> tuple[str, ...]:
        """The name of each entity, by id. Entity `i` has the token `program.symbols.first_constant + i`."""
        return self._names[0]

    @property
    def relations(self) -> tuple[str, ...]:
        """The name of each relation, by id. Relation `i` has the token `program.symbols.first_functor + i`."""
        return self._names[1]

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules, as Prolog."""
        return self._names[2]

    def triples(self, split: Split = "train") -> NDArray[np.int64]:
        """A row with the ids of head, relation and tail for each fact."""
        return self._native.triples(split)

    def queries(self, split: Split = "train") -> list[tuple[str, bool]]:
        """The goal, or the problem's name, and the label of each query."""
        return self._native.queries(split)

    def search(
        self,
        split: Split = "test",
        score: Scorer | None = None,
        *,
        progress: Shown = False,
        **options: Unpack[SearchOptions],
    ) -> list[Attempt]:
        """`Program.search` for each query or problem of a split, in order. Training queries hide their own facts."""
        queries = self.queries(split)
        done: list[Attempt] = []
        proved = 0
        with Listener(progress) as listener:
            for attempt in attempts(self._native, queries, score, {"hide_facts": split == "train", **options}):
                done.append(attempt)
                proved += attempt.proved
                listener.step("searching", len(done), len(queries), [("proved", proved)])
        return done

    def goal_graphs(
        self,
        queries: Split | NDArray[np.integer[Any]] = "train",
        *,
        hide_facts: bool | None = None,
        max_tokens: int | None = None,
        features: bool | FeatureOptions = False,
        **settings: Unpack[Settings],
    ) -> GoalGraphs:
        """Every derivation of each query of a split, or of each row of ids like those of `triples`.

        With `hide_facts`, the default for the training split alone, a query that is a fact cannot use that fact.
        """
        if isinstance(queries, str):
            hide = queries == "train" if hide_facts is None else hide_facts
            native = bindings.Graphs.of_split(self._native, queries, hide, as_json(settings))
        else:
            hide, triples = bool(hide_facts), np.asarray(queries)
            if triples.ndim != 2 or triples.dtype.kind not in "iu":
                raise ValueError("expected a split or rows of three ids; Program.goal_graphs takes goals as text")
            native = bindings.Graphs.of_triples(self._native, triples.astype(np.int64), hide, as_json(settings))
        return GoalGraphs(self.program, native, hide, max_tokens, settings, features)._warn_of_cutoffs()

    def _protocol(self, split: Split, negatives: int | Literal["all"], seed: int) -> bindings.Ranking:
        count = None if negatives == "all" else whole('negatives, if not "all",', negatives, 1)
        return bindings.Ranking(self._native, split, count, whole("seed", seed, 0, MAX_SEED))

    def rank(
        self,
        score: TripleScorer,
        split: Split = "test",
        *,
        negatives: int | Literal["all"] = "all",
        seed: int = 0,
        batch_size: int = 65536,
    ) -> Ranking:
        """Ranks the head and the tail of each fact against corruptions that are in no split. Ties get their mean rank.

        `score` gets up to `batch_size` rows of ids, and gives a number for each. Higher is better.
        """
        return ranking.rank_triples(self._protocol(split, negatives, seed), score, whole("batch_size", batch_size, 1))

    def rank_entities(
        self,
        score: EntityScorer,
        split: Split = "test",
        *,
        negatives: int | Literal["all"] = "all",
        seed: int = 0,
        batch_size: int = 256,
    ) -> Ranking:
        """As `rank`, for a model that scores every entity at once.

        `score(anchors, relations, side)` gives a row for each anchor, with a score for each entity at that side.
        """
        protocol, batch_size = self._protocol(split, negatives, seed), whole("batch_size", batch_size, 1)
        return ranking.rank_entities(protocol, score, self.triples(split), len(self.entities), batch_size)


def _from_triples(splits: list[Triples], rules: str) -> Dataset:
    return Dataset.from_triples(*splits, rules=rules)
