"""The ranking protocol of `prooflog eval`, for the caller's scores."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Side = Literal["head", "tail"]
TripleScorer = Callable[[NDArray[np.int64]], ArrayLike]
EntityScorer = Callable[[NDArray[np.int64], NDArray[np.int64], Side], ArrayLike]


@dataclass(frozen=True, eq=False)
class Ranking:
    """The figures of one split. They run from 0 to 1, and mean little without `protocol`."""

    mrr: float
    hits_at_1: float
    hits_at_3: float
    hits_at_10: float
    protocol: str
    ranks: NDArray[np.float64] = field(repr=False)
    """For each triple, the rank of its head and of its tail, from 1."""


def _summarise(protocol: _native.Ranking, ranks: NDArray[np.float64]) -> Ranking:
    return Ranking(*protocol.summary(ranks.ravel().tolist()), protocol.description(), ranks)


def _checked(scores: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    array = np.asarray(scores, dtype=np.float64)
    if array.shape != shape:
        raise ValueError(f"the scores must have the shape {shape}, not {array.shape}")
    if np.isnan(array).any():
        raise ValueError("a score is NaN")
    return array


def rank_triples(protocol: _native.Ranking, score: TripleScorer, batch_size: int) -> Ranking:
    """See `Dataset.rank`."""
    ranks: list[float] = []
    while True:
        triples, counts = protocol.candidates(len(ranks), batch_size)
        if not counts:
            return _summarise(protocol, np.reshape(ranks, (-1, 2)))
        batches = np.split(triples, range(batch_size, len(triples), batch_size))
        scores = np.concatenate([_checked(score(batch), (len(batch),)) for batch in batches])
        ranks += protocol.rank_candidates(scores, counts)


def rank_entities(
    protocol: _native.Ranking, score: EntityScorer, triples: NDArray[np.int64], entities: int, batch_size: int
) -> Ranking:
    """See `Dataset.rank_entities`."""
    ranks = np.empty((len(triples), 2))
    for first in range(0, len(triples), batch_size):
        heads, relations, tails = triples[first : first + batch_size].T
        questions: list[tuple[NDArray[np.int64], Side]] = [(tails, "head"), (heads, "tail")]
        for column, (anchors, side) in enumerate(questions):
            scores = _checked(score(anchors.copy(), relations.copy(), side), (len(anchors), entities))
            ranks[first : first + batch_size, column] = protocol.rank_rows(first, side == "tail", scores)
    return _summarise(protocol, ranks)
