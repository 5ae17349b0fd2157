"""Many environments in one native batch, with padded or ragged observations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ._batch import OUTCOMES, Batch, Data, Observation, Setup, checked_render_mode, reset_options
from .action_sets import ActionSets
from .options import EnvOptions, Query, RaggedOptions, labelled, whole
from .program import Program
from .proof import Proof, first_proof

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

View = TypeVar("View")
Info = dict[str, Any]


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Takes a mode, its value such as `"SameStep"`, or its name such as `"same_step"`."""
    return AutoresetMode.__members__.get(str(mode).upper()) or AutoresetMode(mode)


class _Vector(ABC, Generic[View]):
    """Resetting and stepping, whatever the view."""

    def __init__(self, setup: Setup, num_envs: int, autoreset_mode: AutoresetMode | str, render_mode: str | None):
        self.num_envs = whole("num_envs", num_envs, 1, 1 << 20)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(setup, self.num_envs)
        self._seeded = np.zeros(self.num_envs, dtype=bool)

    @abstractmethod
    def _observe(self) -> tuple[View, Info]:
        """The observations and the `info` of the whole batch."""

    @abstractmethod
    def _final(self, ended: NDArray[np.bool_], outcome: Info) -> Info:
        """What to keep of episodes that are about to be reset."""

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[View, Info]:
        """Begins episodes. One seed gives environment `i` the seed `seed + i`.

        `options["reset_mask"]` picks the environments, and `options["queries"]` has a query or None for each.
        """
        mask, queries = reset_options(options, "reset_mask", "queries")
        mask = np.ones(self.num_envs, dtype=bool) if mask is None else np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans")
        if queries is not None and (isinstance(queries, str) or len(queries) != self.num_envs):
            raise ValueError(f"queries must be a list of {self.num_envs}, one for each environment")
        starts = [] if queries is None else [None if query is None else labelled(query) for query in queries]
        if isinstance(seed, int | np.integer):
            seed = range(seed, seed + self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise ValueError(f"expected {self.num_envs} seeds, found {len(seed)}")
        for position in np.flatnonzero(mask & ~self._seeded if seed is None else mask).tolist():
            own = None if seed is None else seed[position]
            if own is not None or not self._seeded[position]:
                self._batch.seed(position, np.random.default_rng(own))
        self._seeded |= mask
        self._batch.native.reset(mask, starts)
        return self._observe()

    def step(self, actions: ArrayLike) -> tuple[View, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], Info]:
        """Takes one action in each environment. If any action is refused, none is taken."""
        chosen = np.asarray(actions)
        if chosen.shape != (self.num_envs,) or chosen.dtype.kind not in "iu":
            raise ValueError(f"expected {self.num_envs} integers, found {chosen.dtype} of shape {chosen.shape}")
        restart = self.autoreset_mode is AutoresetMode.NEXT_STEP
        rewards, outcomes = self._batch.native.step(chosen.astype(np.int64, copy=False), restart)
        ended, ending = outcomes != 0, {}
        if ended.any():
            ending = {"outcome": OUTCOMES[outcomes], "_outcome": ended.copy()}
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                ending = self._final(ended, ending)
                self._batch.native.reset(ended, [])
        observations, info = self._observe()
        return observations, rewards, ended, np.zeros(self.num_envs, dtype=bool), info | ending

    def render(self) -> Any:
        """A text for each environment, if `render_mode` is `"ansi"`."""
        return tuple(map(self._batch.render, range(self.num_envs))) if self.render_mode else None

    @property
    def program(self) -> Program:
        """The program."""
        return self._batch.setup.program

    @property
    def queries(self) -> list[tuple[str, bool]]:
        """The goal and the label that each current episode began with."""
        return [self._batch.native.query(position) for position in range(self.num_envs)]

    def proof(self, position: int) -> Proof | None:
        """The proof of the latest episode that ended in one environment, if it has one. A reset keeps it."""
        return first_proof(self._batch.native.proof(range(self.num_envs)[position]))

    def clone(self) -> Self:
        """Environments at the same points of the same episodes. The program is shared."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _batch=self._batch.copy(), _seeded=self._seeded.copy())
        return twin

    __copy__ = clone


class ProveVectorEnv(_Vector[Observation], VectorEnv[Observation, Any, Any]):
    """What `gymnasium.make_vec` gives: it plays as `num_envs` of `ProveEnv` do, and takes the same options.

    No `info` holds a proof; ask `proof` for one.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        data: Data,
        queries: str | Iterable[Query] | None = None,
        *,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Unpack[EnvOptions],
    ):
        super().__init__(Setup.of(data, queries, options, padded=True), num_envs, autoreset_mode, render_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self._batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def _observe(self) -> tuple[Observation, Info]:
        goals, masks = self._batch.native.padded(None)
        info = {"action_mask": masks.astype(np.int8), "_action_mask": np.ones(self.num_envs, dtype=bool)}
        return {"action_mask": masks.astype(np.float32), "observations": goals}, info

    def _final(self, ended: NDArray[np.bool_], outcome: Info) -> Info:
        goals, masks = self._batch.native.padded(np.flatnonzero(ended).astype(np.int64, copy=False))
        observations = np.full(self.num_envs, None, dtype=object)
        pairs = zip(masks.astype(np.float32), goals, strict=True)
        observations[ended] = [{"action_mask": mask, "observations": goal} for mask, goal in pairs]
        all_masks = np.zeros((self.num_envs, masks.shape[1]), dtype=np.int8)
        all_masks[ended] = masks
        info = {"action_mask": all_masks, "_action_mask": ended.copy(), **outcome}
        return {"final_obs": observations, "_final_obs": ended.copy(), "final_info": info, "_final_info": ended.copy()}

    def action_masks(self) -> NDArray[np.bool_]:
        """A row for each environment, which says which actions are legal."""
        return self._batch.masks()


class RaggedVectorEnv(_Vector[ActionSets]):
    """Like `ProveVectorEnv`, with `ActionSets` for observations: no padding, no pages and no longest goal.

    It has no spaces, and so is no Gymnasium class. An action is a position within the environment's own set.
    `info["outcome"]` says how episodes ended in every autoreset mode, and there is no `final_obs`.
    """

    def __init__(
        self,
        data: Data,
        queries: str | Iterable[Query] | None = None,
        *,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Unpack[RaggedOptions],
    ):
        super().__init__(Setup.of(data, queries, options, padded=False), num_envs, autoreset_mode, render_mode)

    def _observe(self) -> tuple[ActionSets, Info]:
        return ActionSets(*self._batch.native.ragged()), {}

    def _final(self, ended: NDArray[np.bool_], outcome: Info) -> Info:
        return outcome
