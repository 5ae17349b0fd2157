"""For PyTorch: policies over goals and step features, the exact success probability, and neural predicates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

from ._autograd import LogSuccess
from .action_sets import ActionSets
from .dataset import Dataset
from .graphs import GoalGraphs
from .neural import NeuralProgram
from .program import Program
from .symbols import Token

__all__ = ["GoalScorer", "NeuralProgram", "StepScorer", "log_softmax", "log_success"]


def log_success(graphs: GoalGraphs, scores: Tensor, *, normalize: bool = True) -> Tensor:
    """The log of each query's p_success, from a score for each action of `graphs.sets`. See `GoalGraphs.success`.

    The sum runs on the CPU in double precision. The result has the device and the type of `scores`.
    """
    success = graphs.success(scores.detach().cpu().double().numpy(), normalize=normalize)
    return LogSuccess.apply(scores, *success, torch.as_tensor(graphs.action_queries, device=scores.device))


def log_softmax(sets: ActionSets, scores: Tensor) -> Tensor:
    """The log-probability of each action within its own set, from a score for each action."""
    owners = torch.as_tensor(sets.owners, device=scores.device)
    highest = scores.new_zeros(len(sets.goals)).scatter_reduce(0, owners, scores.detach(), "amax", include_self=False)
    shifted = scores - highest[owners]
    return shifted - torch.zeros_like(highest).index_add(0, owners, shifted.exp()).log()[owners]


class GoalScorer(nn.Module):
    """Scores an action by the dot product of the embeddings of its goal and of its successor.

    A goal's embedding is the tanh of the sum of its tokens' embeddings, each scaled by a vector for its position in
    the atom. The same weights serve padded observations and `ActionSets`.
    """

    def __init__(self, tokens: int, width: int, dimension: int = 64):
        super().__init__()
        self.tokens = nn.Embedding(tokens, dimension, padding_idx=int(Token.PAD))
        self.positions = nn.Parameter(torch.ones(width, dimension))
        with torch.no_grad():
            self.tokens.weight /= dimension**0.5

    @classmethod
    def for_program(cls, program: Program | Dataset, dimension: int = 64) -> GoalScorer:
        """A scorer for the environments and goal graphs of a program or a dataset, with their default `max_tokens`."""
        native = program._native.program() if isinstance(program, Dataset) else program._native
        return cls(native.token_count(), native.width(), dimension)

    @classmethod
    def for_space(cls, space: gymnasium.spaces.Dict, dimension: int = 64) -> GoalScorer:
        """A scorer for the observation space of one environment."""
        goals: Any = space["observations"]
        return cls(int(goals.high.max()) + 1, goals.shape[-1], dimension)

    def _embed(self, atoms: Tensor, owners: Tensor, goals: int) -> Tensor:
        embedded = (self.tokens(atoms) * self.positions).sum(1)
        return embedded.new_zeros(goals, embedded.shape[1]).index_add(0, owners, embedded).tanh()

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """From `observation["observations"]`, the unmasked score of each action and the embedding of the goal."""
        goals = observations.long().flatten(0, -3)
        owners, rows = goals[..., 0].nonzero(as_tuple=True)
        embedded = self._embed(goals[owners, rows], owners, len(goals)).unflatten(0, observations.shape[:-2])
        return (embedded[..., 1:, :] * embedded[..., :1, :]).sum(-1), embedded[..., 0, :]

    def score(self, sets: ActionSets) -> Tensor:
        """The score of each action of the ragged view or of goal graphs."""
        sizes = np.diff(sets.atom_offsets)
        arrays = sets.atoms, np.repeat(np.arange(len(sizes)), sizes), sets.goals[sets.owners], sets.successors
        atoms, owners, goals, successors = (torch.as_tensor(array, device=self.positions.device) for array in arrays)
        embedded = self._embed(atoms, owners, len(sizes))
        return (embedded.index_select(0, goals) * embedded.index_select(0, successors)).sum(-1)


class StepScorer(nn.Module):
    """Scores an action by a weighted sum of its step features, and so carries over to other programs and symbols.

    It starts as the uniform policy. The same weights serve padded observations and `ActionSets`.
    """

    def __init__(self, size: int = 1 << 18):
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(size))
        # For a critic: the value of a goal is a sum over the features that describe it.
        self.goal_weights = nn.Parameter(torch.zeros(size))

    @classmethod
    def for_space(cls, space: gymnasium.spaces.Dict) -> StepScorer:
        """A scorer for the observation space of one environment that has `features`."""
        features: Any = space["features"]
        return cls(int(features.high.max()) + 1)

    def forward(self, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """From a whole observation, the unmasked score of each action, and a vector of one number for the goal."""
        offsets = observation["feature_offsets"].long()
        counts = offsets.diff(dim=-1).flatten()
        in_use = torch.arange(observation["features"].shape[-1], device=offsets.device) < offsets[..., -1:]
        indices = observation["features"][in_use].long()
        values = observation["feature_values"][in_use]
        scores, of_goals = (
            _row_sums(weights, indices, values, counts).view(*offsets.shape[:-1], -1)
            for weights in (self.weights, self.goal_weights)
        )
        false_slot = (observation["action_mask"].sum(-1, keepdim=True).long() - 1).clamp_min(0)
        return scores, of_goals.gather(-1, false_slot)

    def score(self, sets: ActionSets) -> Tensor:
        """The score of each action of the ragged view, of goal graphs or of a search."""
        if sets.features is None or sets.features.size != len(self.weights):
            raise ValueError(f"the sets need the option `features`, with a table of {len(self.weights)} positions")
        arrays = sets.features.indices, sets.features.values, np.diff(sets.features.offsets)
        return _row_sums(self.weights, *(torch.as_tensor(array, device=self.weights.device) for array in arrays))


def _row_sums(weights: Tensor, indices: Tensor, values: Tensor, counts: Tensor) -> Tensor:
    terms = weights.index_select(0, indices) * values
    return terms.new_zeros(len(counts)).index_add(0, torch.repeat_interleave(counts), terms)


def _scorer_for(space: gymnasium.spaces.Dict, dimension: int) -> tuple[GoalScorer | StepScorer, int]:
    """A scorer of step features if the space has them and else of tokens, with the size of its vector for a goal."""
    if "features" in space.spaces:
        return StepScorer.for_space(space), 1
    return GoalScorer.for_space(space, dimension), dimension


def _score(scorer: GoalScorer | StepScorer, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
    """The score of each action, and the goal's vector."""
    scores, goals = scorer(observation if isinstance(scorer, StepScorer) else observation["observations"])
    return scores, goals
