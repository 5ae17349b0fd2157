"""The ragged view: goals with their actions, in flat arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class ActionSets(NamedTuple):
    """Goals with their actions. There is one set for each environment, or for each node of a goal graph.

    An array of offsets starts at 0 and ends with the total, so item `i` owns `offsets[i]:offsets[i + 1]`.
    The last action of every set is False, which leads to goal 0.
    """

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
    """Positions in `Program.clause_groups`."""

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
