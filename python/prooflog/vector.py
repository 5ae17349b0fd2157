"""Many environments in one native batch, with padded or ragged observations."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from ._batch import OUTCOMES, Batch, Data, Observation, Setup, checked_render_mode, reset_options
from .action_sets import ActionSets
from .options import EnvOptions, Query, RaggedOptions, labelled, whole
from .program import Program
from .proof import Proof, first_proof
from .symbols import Symbols

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

View = TypeVar("View")
Info = dict[str, Any]


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """Takes a mode, its value such as `"SameStep"`, or its name such as `"same_step"`."""
    return AutoresetMode.__members__.get(str(mode).upper()) or AutoresetMode(mode)


class _Vector(ABC, VectorEnv[View, Any, Any]):
    """Resetting and stepping, whatever the view."""

    def __init__(self, setup: Setup, num_envs: int, autoreset_mode: AutoresetMode | str, render_mode: str | None):
        self.num_envs = whole("num_envs", num_envs, 1, 1 << 20)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.render_mode = checked_render_mode(render_mode, self.metadata["render_modes"])
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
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
        """A text or a picture for each environment, as `render_mode` says."""
        mode = self.render_mode
        return tuple(self._batch.render(position, mode) for position in range(self.num_envs)) if mode else None

    @property
    def program(self) -> Program:
        """The program."""
        return self._batch.setup.program

    @property
    def symbols(self) -> Symbols:
        """The names of the tokens in observations."""
        return self._batch.setup.symbols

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


class ProveVectorEnv(_Vector[Observation]):
    """What `gymnasium.make_vec` gives: it plays as `num_envs` of `ProveEnv` do, and takes the same options.

    No `info` holds a proof; ask `proof` for one.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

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
        self.single_observation_space, self.single_action_space = self._batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def _observe(self) -> tuple[Observation, Info]:
        observations = self._batch.observe()
        masks = observations["action_mask"].astype(np.int8)
        return observations, {"action_mask": masks, "_action_mask": np.ones(self.num_envs, dtype=bool)}

    def _final(self, ended: NDArray[np.bool_], outcome: Info) -> Info:
        final = self._batch.observe(np.flatnonzero(ended).astype(np.int64, copy=False))
        observations = np.full(self.num_envs, None, dtype=object)
        observations[ended] = [dict(zip(final, own, strict=True)) for own in zip(*final.values(), strict=True)]
        all_masks = np.zeros((self.num_envs, final["action_mask"].shape[1]), dtype=np.int8)
        all_masks[ended] = final["action_mask"]
        info = {"action_mask": all_masks, "_action_mask": ended.copy(), **outcome}
        return {"final_obs": observations, "_final_obs": ended.copy(), "final_info": info, "_final_info": ended.copy()}

    def action_masks(self) -> NDArray[np.bool_]:
        """A row for each environment, which says which actions are legal."""
        return self._batch.masks()


class _RaggedSpace(spaces.Space[ActionSets]):
    """The `ActionSets` of this many environments. They have no shape, and cannot be sampled."""

    def __init__(self, count: int):
        super().__init__()
        self.count = count

    @property
    def is_np_flattenable(self) -> bool:
        return False

    def contains(self, x: Any) -> bool:
        return isinstance(x, ActionSets) and len(x.goals) == self.count

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _RaggedSpace) and other.count == self.count

    def __repr__(self) -> str:
        return f"ActionSets({self.count})"


class RaggedVectorEnv(_Vector[ActionSets]):
    """Like `ProveVectorEnv`, with `ActionSets` for observations: no padding, no pages and no longest goal.

    An action is a position within the environment's own set, so the action space is that of the current observation.
    `info["outcome"]` says how episodes ended in every autoreset mode, and there is no `final_obs`.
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
        **options: Unpack[RaggedOptions],
    ):
        super().__init__(Setup.of(data, queries, options, padded=False), num_envs, autoreset_mode, render_mode)
        self.single_observation_space = _RaggedSpace(1)
        self.observation_space = _RaggedSpace(self.num_envs)
        self.single_action_space = spaces.Discrete(2**31 - 1)
        self._actions = spaces.MultiDiscrete(np.ones(self.num_envs, dtype=np.int64))

    @property
    def action_space(self) -> spaces.Space[Any]:  # type: ignore[override]
        """The actions that are legal now, so that `sample` plays uniformly. Before a reset there is only the first."""
        with contextlib.suppress(ResetNeeded):
            self._actions.nvec = self._batch.native.action_counts()
        return self._actions

    def _observe(self) -> tuple[ActionSets, Info]:
        return ActionSets._of(*self._batch.native.ragged()), {}

    def _final(self, ended: NDArray[np.bool_], outcome: Info) -> Info:
        return outcome
