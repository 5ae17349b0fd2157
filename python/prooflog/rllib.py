"""For Ray's RLlib, which masks actions only through the RLModule."""

from __future__ import annotations

from typing import Any

from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor, nn

from .torch import _score, _scorer_for

__all__ = ["GoalModule"]

# Finite, so that a masked action adds 0 and not NaN to the entropy and the KL divergence.
_MASKED = -1e9


class GoalModule(TorchRLModule, ValueFunctionAPI):
    """A `GoalScorer`, or with step features a `StepScorer`, with masking and a value head.

    Its `model_config` may set `dimension` and `hidden`.
    """

    def setup(self) -> None:
        dimension, hidden = (self.model_config.get(key, 64) for key in ("dimension", "hidden"))
        self.scorer, dimension = _scorer_for(self.observation_space, dimension)
        self.value = nn.Sequential(nn.Linear(dimension, hidden), nn.Tanh(), nn.Linear(hidden, 1))

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Tensor]:
        scores, goals = _score(self.scorer, batch[Columns.OBS])
        logits = scores.masked_fill(batch[Columns.OBS]["action_mask"] == 0, _MASKED)
        return {Columns.ACTION_DIST_INPUTS: logits, Columns.EMBEDDINGS: goals}

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Tensor]:
        return {Columns.ACTION_DIST_INPUTS: self._forward_train(batch)[Columns.ACTION_DIST_INPUTS]}

    def compute_values(self, batch: dict[str, Any], embeddings: Tensor | None = None) -> Tensor:
        goals = _score(self.scorer, batch[Columns.OBS])[1] if embeddings is None else embeddings
        return self.value(goals).squeeze(-1)
