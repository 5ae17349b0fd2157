"""For PyTorch: a policy over goal embeddings, and the exact success probability as a differentiable function."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

from .action_sets import ActionSets
from .graphs import GoalGraphs
from .program import Program
from .symbols import Token

__all__ = ["GoalScorer", "log_success"]


class _LogSuccess(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, scores: Tensor, graphs: GoalGraphs, normalize: bool) -> Tensor:
        success = graphs.success(scores.detach().cpu().double().numpy(), normalize=normalize)
        queries = torch.as_tensor(graphs.action_queries, device=scores.device)
        context.save_for_backward(scores.new_tensor(success.gradient), queries)
        return scores.new_tensor(success.log_probability)

    @staticmethod
    def backward(context: Any, outer: Tensor) -> tuple[Tensor, None, None]:
        if torch.is_grad_enabled():
            raise RuntimeError("log_success has no second derivative")
        gradient, queries = context.saved_tensors
        # A query with no proof passes nothing back, even if its -inf has made `outer` infinite.
        return torch.where(gradient == 0, 0, outer[queries] * gradient), None, None


def log_success(graphs: GoalGraphs, scores: Tensor, *, normalize: bool = True) -> Tensor:
    """The log of each query's p_success, from a score for each action of `graphs.sets`. See `GoalGraphs.success`.

    The sum runs on the CPU in double precision. The result has the device and the type of `scores`.
    """
    return _LogSuccess.apply(scores, graphs, normalize)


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
    def for_program(cls, program: Program, dimension: int = 64) -> GoalScorer:
        """A scorer for a program's environments and goal graphs, with their default `max_tokens`."""
        return cls(program._native.token_count(), program._native.width(), dimension)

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
