"""The Gymnasium environment `prooflog/Prove-v0`."""

from __future__ import annotations

import copy
import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, SupportsIndex

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ._batch import OUTCOMES, Batch, Data, Observation, Setup, checked_render_mode, reset_options
from .options import EnvOptions, Query, labelled
from .program import Program
from .proof import Proof, first_proof
from .symbols import Symbols

if TYPE_CHECKING:
    from typing_extensions import Unpack


class ProveEnv(gymnasium.Env[Observation, SupportsIndex]):
    """One derivation at a time. An action is a goal that one resolution step can reach, or False, which comes last.

    `observations[0]` is the goal, and `observations[1 + a]` is where action `a` leads, each as rows of tokens. The
    reward at True is 1 for a positive query and -1 for a negative one, and otherwise 0. No episode is truncated.
    The last `info` has `outcome` and, if that is `"proved"`, `proof`.

    Args:
        data: A Dataset, a Program, a Problem or a path.
        queries: What a reset draws from, in place of a dataset's split. For problems, their names.
        render_mode: `"ansi"` for the goal and the numbered actions, or `"rgb_array"` for their tokens as colours.
        split: The dataset's split; `"train"` by default.
        negatives: For a graph, the corrupted facts drawn for each true one; 1 by default.
        hide_facts: Whether a query that is a fact cannot use that fact; by default only in the training split.
        max_actions: The size of the action space; by default worked out from the program.
        overflow: With more actions than that, `"page"` offers one that shows the next ones, and `"raise"` fails.
        max_atoms: The rows of a goal. The last row of a longer one is `Token.CUT`.
        max_tokens: The length of a row. The last token of a longer atom is `Token.CUT`.
        features: Adds step features, with these settings or the defaults: `features`, `feature_values`, and
            `feature_offsets`, which says where those of each action begin. See `StepFeatures`.
        max_features: The room for those of all the actions, 4096 by default. Beyond it the longest rows are cut.
        strict: Whether a masked action raises IllegalActionError. Otherwise it ends the episode as a failure.

    The other keywords are those of `prooflog.options.Settings`.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        data: Data,
        queries: str | Iterable[Query] | None = None,
        *,
        render_mode: str | None = None,
        **options: Unpack[EnvOptions],
    ):
        self.render_mode = checked_render_mode(render_mode, self.metadata["render_modes"])
        self._batch = Batch(Setup.of(data, queries, options, padded=True), 1)
        self.observation_space, self.action_space = self._batch.spaces()
        self._seeded_by: np.random.Generator | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begins an episode at a random query, or at `options["query"]`."""
        (query,) = reset_options(options, "query")
        super().reset(seed=seed)
        if self._seeded_by is not self.np_random:
            self._seeded_by = self.np_random
            self._batch.seed(0, self.np_random)
        self._batch.native.reset(None, [] if query is None else [labelled(query)])
        return self._observe()

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Takes an action."""
        rewards, outcomes = self._batch.native.step(np.array([operator.index(action)], dtype=np.int64), False)
        (observation, info), outcome = self._observe(), OUTCOMES[outcomes[0]]
        if outcome:
            info["outcome"] = outcome
        if outcome == "proved":
            info["proof"] = self.proof()
        return observation, float(rewards[0]), outcome is not None, False, info

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        observation = {name: arrays[0] for name, arrays in self._batch.observe().items()}
        return observation, {"action_mask": observation["action_mask"].astype(np.int8)}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal. They are always the first ones, and at least one."""
        return self._batch.masks().ravel()

    def render(self) -> Any:
        """The goal and the numbered actions as text or as a picture, as `render_mode` says."""
        return self._batch.render(0, self.render_mode) if self.render_mode else None

    @property
    def program(self) -> Program:
        """The program."""
        return self._batch.setup.program

    @property
    def symbols(self) -> Symbols:
        """The names of the tokens in observations."""
        return self._batch.setup.symbols

    @property
    def query(self) -> tuple[str, bool]:
        """The goal that the episode began with, and its label, which no observation or `info` gives away."""
        return self._batch.native.query(0)

    @property
    def goal(self) -> str:
        """The current goal."""
        return self._batch.native.goal(0)

    @property
    def actions(self) -> list[str]:
        """Where each legal action leads."""
        return self._batch.native.actions(0)

    def proof(self) -> Proof | None:
        """The proof, if the episode has reached True."""
        return first_proof(self._batch.native.proof(0)) if self._batch.native.outcome(0) else None

    def clone(self) -> ProveEnv:
        """An environment at the same point of the same episode, as tree search needs. The program is shared."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _batch=self._batch.copy())
        twin._np_random, twin._seeded_by = copy.deepcopy((self._np_random, self._seeded_by))
        return twin

    __copy__ = clone
