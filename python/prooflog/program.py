"""Programs: facts and rules, to query, prove from and check against."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native as bindings
from ._origin import Immutable, Origin, warn
from .errors import ProbLogWarning, warn_caller, warn_of_cutoffs
from .graphs import GoalGraphs
from .options import (
    Budget,
    FeatureOptions,
    PathLike,
    Query,
    ReadOptions,
    SearchOptions,
    Settings,
    all_labelled,
    as_json,
    labelled,
    whole,
)
from .proof import Proof, ProofSet
from .search import Attempt, Scorer, attempts
from .symbols import Symbols

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._tables import Triples


class Program(Immutable):
    """A program. It never changes, threads may share it, and its pickle holds all that it was made from."""

    _native: bindings.Program

    def __init__(self) -> None:
        raise TypeError("make a Program with Program.load, Program.from_source or Program.from_triples")

    @staticmethod
    def _of(native: bindings.Program, origin: Origin) -> Program:
        program = object.__new__(Program)
        program._native, program._origin = native, origin
        return program

    @staticmethod
    def load(*paths: PathLike, **options: Unpack[ReadOptions]) -> Program:
        """Reads any mix of Prolog, fact, triple and rule files and dataset folders."""
        native, (messages, files) = bindings.Program.load(paths, as_json(options))
        warn(messages)
        return Program._of(native, Origin.of_files(Program.load, paths, options, files))

    @staticmethod
    def from_source(source: str) -> Program:
        """Reads Prolog text."""
        native, (messages, _) = bindings.Program.from_source(source)
        warn(messages)
        return Program._of(native, Origin(Program.from_source, (source,)))

    @staticmethod
    def from_triples(triples: Triples, rules: str = "") -> Program:
        """The facts `relation(head, tail)` for each `(head, relation, tail)`, and rules over those relations."""
        from .dataset import Dataset

        return Dataset.from_triples(triples, rules=rules).program

    def __len__(self) -> int:
        return self._native.clause_count()

    def __repr__(self) -> str:
        return f"<Program of {len(self)} clauses for {len(self.predicates)} predicates>"

    @property
    def predicates(self) -> list[tuple[str, int]]:
        """The name and arity of each predicate, in order of first mention."""
        return self._native.predicates()

    @cached_property
    def symbols(self) -> Symbols:
        """The symbol table of the tokens in observations and goal graphs."""
        return Symbols(self._native)

    @property
    def clause_groups(self) -> list[str]:
        """What `ActionSets.clauses` counts: the text of each rule, and `name/arity` for a predicate's plain facts."""
        return self._native.clause_groups()

    def query(self, goal: str, limit: int | None = None, **budget: Unpack[Budget]) -> list[dict[str, Any]]:
        """Runs a goal as plain Prolog, and gives the value of each variable in each answer.

        A name is a str, a number an int or a float, a list a list, and any other term its text.
        """
        return self._native.query(goal, None if limit is None else whole("limit", limit, 0), as_json(budget))

    def prove(self, goal: str, top: int = 1, *, beam_width: int = 64, **settings: Unpack[Settings]) -> ProofSet:
        """The probability and the best proofs under the clause weights, or under uniform choices if there are none.

        A beam stands in for a goal graph that is too large, and the result then says that it is not exact. With neural
        predicates, every value is as likely as any other, and the defaults are those of `prooflog.torch.NeuralProgram`.
        """
        top, beam_width = whole("top", top, 0), whole("beam_width", beam_width, 1)
        stored, cutoffs, warning = self._native.prove(goal, top, beam_width, as_json(settings))
        warn_of_cutoffs([(goal, cutoffs)], settings)
        if warning:
            warn_caller(warning, ProbLogWarning)
        return ProofSet.from_json(stored)

    def search(self, goal: Query, score: Scorer | None = None, **options: Unpack[SearchOptions]) -> Attempt:
        """Searches best first for one proof: it expands the goal with the least `steps / probability`.

        Args:
            score: Is given the `ActionSets` of each goal that is expanded, and gives a score for each action. With none,
                the policy is uniform.
            max_expanded: The most goals to expand; 100,000 by default.
            seconds: The most time to take.
            temperature: What the order divides log-probabilities by.
            greedy: How many goals to expand first by following the likeliest action.
            features: Whether the sets carry step features, or the settings of those.
        """
        return next(attempts(self._native, [labelled(goal)], score, options))

    def check(self, proof: Proof | ProofSet | str, **budget: Unpack[Budget]) -> None:
        """Replays proofs, or their JSON text, and raises ProofError unless they hold."""
        self._native.check(proof if isinstance(proof, str) else proof.to_json(), as_json(budget))

    def goal_graphs(
        self,
        queries: str | Iterable[Query],
        *,
        hide_facts: bool = False,
        max_tokens: int | None = None,
        features: bool | FeatureOptions = False,
        **settings: Unpack[Settings],
    ) -> GoalGraphs:
        """Every derivation of each query. With `hide_facts`, a query that is a fact cannot use that fact."""
        native = bindings.Graphs.of_queries(self._native, all_labelled(queries), hide_facts, as_json(settings))
        return GoalGraphs(self, native, hide_facts, max_tokens, settings, features)._warn_of_cutoffs()
