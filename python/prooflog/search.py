"""Best-first search under the caller's scores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from .action_sets import ActionSets
from .options import as_json, features_json, whole
from .proof import Proof, first_proof

Scorer = Callable[[ActionSets], ArrayLike]
"""Gives a score for each action of one set, False included. Their softmax is the policy, and -inf bars an action."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """How one search ended."""

    query: str
    """The goal, or the name of the problem."""
    label: bool
    outcome: str
    """`proved`; `no_proof` if all was tried; `cut_off` if some was barred; `max_expanded`, `seconds` or `max_memory`."""
    status: str | None
    """For a problem, the SZS status, such as `Theorem` or `ResourceOut`."""
    expanded: int | None
    """How many goals it expanded, unless it passed a limit on memory or inferences."""
    cutoffs: tuple[str, ...]
    """The bounds that cut off some branch."""
    proof: Proof | None = field(repr=False)
    """That of a problem has passed its check."""
    choices: ActionSets | None = field(repr=False)
    """A set for each step of the proof that was not skipped: what there is to learn from."""
    taken: NDArray[np.int64] | None = field(repr=False)
    """The action that the proof took in each, as a position within that set."""

    @property
    def proved(self) -> bool:
        """Whether it found a proof."""
        return self.proof is not None


def _scores(score: Scorer) -> Callable[[Any, Any], NDArray[np.float64]]:
    def scores(arrays: Any, features: Any) -> NDArray[np.float64]:
        given: Any = score(ActionSets._of(arrays, features))
        vector = np.asarray(given.detach().cpu().double() if hasattr(given, "detach") else given, dtype=np.float64)
        if vector.ndim != 1:
            raise ValueError(f"expected one score for each action, found an array of shape {vector.shape}")
        return vector

    return scores


def attempts(
    source: _native.Program | _native.Dataset,
    queries: Sequence[tuple[str, bool]],
    score: Scorer | None,
    options: Mapping[str, Any],
) -> Iterator[Attempt]:
    """Searches for one proof of each query in turn. See `Program.search`."""
    if score is not None and not callable(score):
        raise TypeError(f"score must be a function from ActionSets to a score for each action, not {score!r}")
    settings = dict(options)
    budget = {
        name: settings.pop(name) for name in ("max_expanded", "seconds", "temperature", "greedy") if name in settings
    }
    for name in ("seconds", "temperature"):
        if budget.get(name) is not None and not 0 < budget[name] < np.inf:
            raise ValueError(f"{name} must be above 0, not {budget[name]!r}")
    features = features_json(settings.pop("features", False))
    hide_facts = bool(settings.pop("hide_facts", False))
    width = whole("max_tokens", settings.pop("max_tokens"), 1, 4096) if "max_tokens" in settings else None
    search = _native.Search(source, as_json(budget), features, hide_facts, width, as_json(settings))

    scores = None if score is None else _scores(score)
    for query in queries:
        outcome, status, expanded, cutoffs, proof, choices = search.attempt(query, scores)
        sets, taken = (ActionSets._of(*choices[0]), np.array(choices[1], dtype=np.int64)) if choices else (None, None)
        yield Attempt(*query, outcome, status, expanded, tuple(cutoffs), first_proof(proof), sets, taken)
