"""The ragged view: goals with their actions, in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _joined_offsets(offsets: Sequence[NDArray[np.int64]]) -> NDArray[np.int64]:
    return np.concatenate([[0], *map(np.diff, offsets)]).cumsum()


class StepFeatures(NamedTuple):
    """What each action does, as a sparse row of hashed features. The row of False describes the goal.

    A feature has the same position in every program. The three arrays are what `torch.nn.EmbeddingBag` takes with
    `include_last_offset`. The rows of a set that is forced or neural, or that has only False, are empty.
    """

    indices: NDArray[np.int64]
    """Positions in a table. One may come twice in a row, and then adds up."""
    values: NDArray[np.float32]
    offsets: NDArray[np.int64]
    """Each action's entries."""
    size: int
    """The length of the table."""

    def dot(self, weights: ArrayLike) -> NDArray[np.float64]:
        """The score of each action under a linear model, which has a weight for each position."""
        table = np.asarray(weights)
        if table.shape != (self.size,):
            raise ValueError(f"expected {self.size} weights, found an array of shape {table.shape}")
        sums = np.zeros(len(self.indices) + 1)
        np.cumsum(table[self.indices] * self.values, dtype=np.float64, out=sums[1:])
        at_offsets = sums[self.offsets]
        return at_offsets[1:] - at_offsets[:-1]


class _Arrays(NamedTuple):
    atoms: NDArray[np.int32]
    """One row of tokens for each atom of each goal."""
    atom_offsets: NDArray[np.int64]
    """Each goal's rows of `atoms`. True and False have one row each."""
    goals: NDArray[np.int64]
    """The goal of each set."""
    action_offsets: NDArray[np.int64]
    """Each set's actions."""
    successors: NDArray[np.int64]
    """The goal that each action leads to."""
    clause_offsets: NDArray[np.int64]
    """Each action's entries of `clauses`: usually one, none for False, and several if they lead to the same goal."""
    clauses: NDArray[np.int64]
    """Positions in `Program.clause_groups`. Those of a TPTP problem mean nothing in another."""


class ActionSets(_Arrays):
    """Goals with their actions. There is one set for each environment, or for each node of a goal graph.

    An array of offsets starts at 0 and ends with the total, so item `i` owns `offsets[i]:offsets[i + 1]`.
    The last action of every set is False, which leads to goal 0.
    """

    features: StepFeatures | None = None
    """Those of each action, if the option `features` asked for them. They are no item of the tuple."""

    @staticmethod
    def _of(arrays: tuple[Any, ...], features: tuple[Any, ...] | None) -> ActionSets:
        sets = ActionSets(*arrays)
        if features is not None:
            sets.features = StepFeatures(*features)
        return sets

    @staticmethod
    def concatenate(parts: Sequence[ActionSets]) -> ActionSets:
        """The sets of several batches as one batch, in order, as a minibatch needs."""
        if not parts:
            raise ValueError("there are no sets to concatenate")
        firsts = np.cumsum([0, *(len(part.atom_offsets) - 1 for part in parts[:-1])])
        shifted = list(zip(parts, firsts, strict=True))
        sets = ActionSets(
            atoms=np.concatenate([part.atoms for part in parts]),
            atom_offsets=_joined_offsets([part.atom_offsets for part in parts]),
            goals=np.concatenate([part.goals + first for part, first in shifted]),
            action_offsets=_joined_offsets([part.action_offsets for part in parts]),
            successors=np.concatenate([part.successors + first * (part.successors != 0) for part, first in shifted]),
            clause_offsets=_joined_offsets([part.clause_offsets for part in parts]),
            clauses=np.concatenate([part.clauses for part in parts]),
        )
        rows = [part.features for part in parts if part.features is not None]
        if rows:
            if len(rows) < len(parts) or len({own.size for own in rows}) > 1:
                raise ValueError("the sets must all have features of one size, or none")
            indices = np.concatenate([own.indices for own in rows])
            values = np.concatenate([own.values for own in rows])
            sets.features = StepFeatures(indices, values, _joined_offsets([own.offsets for own in rows]), rows[0].size)
        return sets

    @property
    def action_counts(self) -> NDArray[np.int64]:
        """The number of actions of each set, with False."""
        return self.action_offsets[1:] - self.action_offsets[:-1]

    @property
    def owners(self) -> NDArray[np.int64]:
        """The set of each action."""
        return np.repeat(np.arange(len(self.goals), dtype=np.int64), self.action_counts)

    def rows(self, goal: int) -> NDArray[np.int32]:
        """The atoms of one goal, which `Symbols.decode` turns into text."""
        return self.atoms[self.atom_offsets[goal] : self.atom_offsets[goal + 1]]
