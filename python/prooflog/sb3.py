"""For Stable-Baselines3 and sb3-contrib's MaskablePPO: a feature extractor, a policy and a batched environment."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor, nn

from ._batch import Data, Observation
from .options import EnvOptions, Query
from .torch import _score, _scorer_for
from .vector import ProveVectorEnv

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["GoalExtractor", "GoalPolicy", "ProveVecEnv"]


class GoalExtractor(BaseFeaturesExtractor):
    """The features are the score of each action, then a vector for the goal.

    They are those of a `StepScorer` if the observations have step features, and otherwise of a `GoalScorer`.
    """

    def __init__(self, observation_space: gymnasium.spaces.Dict, dimension: int = 64):
        scorer, dimension = _scorer_for(observation_space, dimension)
        super().__init__(observation_space, gymnasium.spaces.flatdim(observation_space["action_mask"]) + dimension)
        self.scorer = scorer

    def forward(self, observations: dict[str, Tensor]) -> Tensor:
        return torch.cat(_score(self.scorer, observations), dim=-1)


class _Scores(nn.Module):
    def __init__(self, actions: int):
        super().__init__()
        self.actions = actions

    def forward(self, features: Tensor) -> Tensor:
        return features[..., : self.actions]


class GoalPolicy(MaskableMultiInputActorCriticPolicy):
    """A MaskablePPO policy whose logits are the scores of its `GoalExtractor`, so that no slot is special."""

    optimizer: torch.optim.Optimizer

    def __init__(self, *arguments: Any, **keywords: Any):
        defaults = {"features_extractor_class": GoalExtractor, "net_arch": {"pi": [], "vf": [64]}}
        super().__init__(*arguments, **{**defaults, **keywords})
        if self.mlp_extractor.policy_net:
            raise ValueError('the logits are the scores themselves, so net_arch must have "pi": []')
        self.action_net = _Scores(int(self.action_space.n))
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=self.optimizer.defaults["lr"], **self.optimizer_kwargs
        )


class ProveVecEnv(VecEnv):
    """A `ProveVectorEnv` behind Stable-Baselines3's own interface, which steps the whole batch in one native call.

    The last `info` of an episode has `outcome`, and the `episode` entry that a Monitor would add.
    """

    def __init__(
        self, data: Data, queries: str | Iterable[Query] | None = None, *, num_envs: int, **options: Unpack[EnvOptions]
    ):
        self.envs = ProveVectorEnv(data, queries, num_envs=num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        self._lengths = np.zeros(num_envs, dtype=np.int64)
        super().__init__(num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> Observation:
        queries = [options.get("query") for options in self._options]
        observations, _ = self.envs.reset(seed=self._seeds, options={"queries": queries})
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        return observations

    def step_async(self, actions: NDArray[np.int64]) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Observation, NDArray[np.float32], NDArray[np.bool_], list[dict[str, Any]]]:
        observations, rewards, ended, _, info = self.envs.step(self._actions)
        self._lengths += 1
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for position in np.flatnonzero(ended).tolist():
            infos[position] = {
                "terminal_observation": info["final_obs"][position],
                "outcome": info["final_info"]["outcome"][position],
                # Only the last step has a reward.
                "episode": {"r": float(rewards[position]), "l": int(self._lengths[position])},
            }
        self._lengths[ended] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name)] * len(self._get_indices(indices))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *arguments: Any, indices: Any = None, **keywords: Any) -> list[Any]:
        """Gives `action_masks` or `proof` for each environment."""
        if method_name == "action_masks":
            return list(self.envs.action_masks()[list(self._get_indices(indices))])
        if method_name == "proof":
            return [self.envs.proof(position) for position in self._get_indices(indices)]
        raise AttributeError(f"the environments of one native batch have action_masks and proof, not {method_name}")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [wrapper_class is Monitor] * len(self._get_indices(indices))
