"""What the environments share: their options, the native batch, the spaces and the text view."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from . import _native
from ._origin import PICKLE_FORMAT, check_format
from .dataset import Dataset
from .options import PathLike, Query, all_labelled, as_json, features_json, whole
from .problem import Problem
from .program import Program
from .symbols import Symbols

Data = Dataset | Program | Problem | PathLike
Observation = dict[str, NDArray[Any]]

OUTCOMES = np.array([name or None for name in _native.Batch.outcomes()], dtype=object)
"""The name of each outcome code, and None for an episode that goes on."""

_MAX_FEATURES = 4096
_CELL = 6
"""The side of a token's square in a picture, in pixels."""


@dataclass(frozen=True)
class Setup:
    """The options of an environment, with the defaults filled in. The native batch reads its attributes."""

    data: Dataset | Program
    queries: list[tuple[str, bool]] | None
    split: str
    negatives: float
    hide_facts: bool
    padded: bool
    max_actions: int | None
    max_atoms: int | None
    max_tokens: int | None
    overflow: str
    strict: bool
    settings: str
    features: str | None = None
    max_features: int = _MAX_FEATURES

    @staticmethod
    def of(data: Data, queries: str | Iterable[Query] | None, options: Mapping[str, Any], *, padded: bool) -> Setup:
        if isinstance(data, str | os.PathLike):
            data = Dataset.load(data) if queries is None or os.path.isdir(data) else Program.load(data)
        elif isinstance(data, Problem):
            queries = data.name if queries is None else queries
            data = data.dataset
        elif not isinstance(data, Dataset | Program):
            raise TypeError(f"data must be a Dataset, a Program, a Problem or a path, not {type(data).__name__}")
        rest = dict(options)

        def size(name: str, least: int) -> int | None:
            value = rest.pop(name, None)
            return None if value is None else whole(name, value, least, 1 << 20)

        from_split = isinstance(data, Dataset) and queries is None
        if "split" in rest and not from_split:
            raise ValueError("split needs a Dataset, and no queries")
        if "negatives" in rest and not (from_split and isinstance(data, Dataset) and data.is_graph):
            raise ValueError("negatives needs the Dataset of a graph, and no queries")
        split, negatives = rest.pop("split", "train"), float(rest.pop("negatives", 1))
        if not 0 <= negatives < math.inf:
            raise ValueError(f"negatives must be 0 or more, not {negatives}")
        overflow = rest.pop("overflow", "page") if padded else "page"
        if overflow not in ("page", "raise"):
            raise ValueError(f'overflow must be "page" or "raise", not {overflow!r}')
        features = features_json(rest.pop("features", False))
        if "max_features" in rest and padded and features is None:
            raise ValueError("max_features needs features")
        return Setup(
            data=data,
            queries=None if queries is None else all_labelled(queries),
            split=split,
            negatives=negatives,
            hide_facts=bool(rest.pop("hide_facts", from_split and split == "train")),
            padded=padded,
            # A page holds at least a successor, the action for more, and False.
            max_actions=size("max_actions", 3) if padded else None,
            max_atoms=size("max_atoms", 1) if padded else None,
            max_tokens=size("max_tokens", 1),
            features=features,
            max_features=(size("max_features", 1) if padded else None) or _MAX_FEATURES,
            overflow=overflow,
            strict=bool(rest.pop("strict", False)),
            settings=as_json(rest),
        )

    @property
    def program(self) -> Program:
        return self.data.program if isinstance(self.data, Dataset) else self.data

    @property
    def symbols(self) -> Symbols:
        return self.data.symbols

    @property
    def source(self) -> _native.Program | _native.Dataset:
        return self.data._native


class Batch:
    """A native batch with what it was made from. It pickles with its episodes."""

    def __init__(self, setup: Setup, size: int, native: _native.Batch | None = None):
        self.setup, self.size = setup, size
        self.native = native or _native.Batch(setup, size)

    def copy(self) -> Batch:
        return Batch(self.setup, self.size, self.native.copy())

    def __getstate__(self) -> tuple[int, Setup, int, str]:
        return PICKLE_FORMAT, self.setup, self.size, self.native.store()

    def __setstate__(self, state: tuple[int, Setup, int, str]) -> None:
        check_format(state[0])
        _, self.setup, self.size, episodes = state
        self.native = _native.Batch(self.setup, self.size)
        self.native.restore(episodes)

    def seed(self, position: int, generator: np.random.Generator) -> None:
        """Makes the queries that one environment draws from now on depend on this generator alone."""
        self.native.seed(position, int(generator.integers(2**63)))

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The observation space and the action space of one environment."""
        slots, atoms, width = self.native.shape()
        parts: dict[str, spaces.Space[Any]] = {
            "observations": spaces.Box(0, self.native.token_count() - 1, (1 + slots, atoms, width), np.int32),
            "action_mask": spaces.Box(0, 1, (slots,), np.float32),
        }
        if size := self.native.feature_count():
            room, largest = self.setup.max_features, float(np.finfo(np.float32).max)
            parts["features"] = spaces.Box(0, size - 1, (room,), np.int32)
            parts["feature_values"] = spaces.Box(-largest, largest, (room,), np.float32)
            parts["feature_offsets"] = spaces.Box(0, room, (slots + 1,), np.int32)
        return spaces.Dict(parts), spaces.Discrete(slots)

    def observe(self, positions: NDArray[np.int64] | None = None) -> Observation:
        """The padded observations of the environments at these positions, or of all."""
        goals, masks = self.native.padded(positions)
        observations: Observation = {"action_mask": masks.astype(np.float32), "observations": goals}
        if self.setup.features is not None:
            features = self.native.padded_features(positions) or ()
            observations.update(zip(("features", "feature_values", "feature_offsets"), features, strict=True))
        return observations

    def masks(self) -> NDArray[np.bool_]:
        return np.arange(self.native.shape()[0]) < self.native.action_counts()[:, None]

    def render(self, position: int, mode: str) -> str | NDArray[np.uint8]:
        return self._text(position) if mode == "ansi" else self._picture(position)

    def _picture(self, position: int) -> NDArray[np.uint8]:
        """A line of squares for the goal and for each action, with a colour for each token and white for padding."""
        goals = self.native.padded(np.array([position], dtype=np.int64))[0][0]
        tokens = goals.reshape(len(goals), -1, 1).astype(np.int64)
        colours = np.where(tokens == 0, 255, 32 + tokens * np.array([67, 131, 29]) % 193).astype(np.uint8)
        return colours.repeat(_CELL, axis=0).repeat(_CELL, axis=1)

    def _text(self, position: int) -> str:
        goal, outcome = self.native.goal(position), OUTCOMES[self.native.outcome(position)]
        if outcome:
            return f"goal: {goal}\noutcome: {outcome}\n"
        actions = "".join(f"{number:3}  {action}\n" for number, action in enumerate(self.native.actions(position)))
        return f"goal: {goal}\n{actions}"


def checked_render_mode(render_mode: str | None, modes: list[str]) -> str | None:
    if render_mode is not None and render_mode not in modes:
        raise ValueError(f"render_mode must be None or one of {modes}, not {render_mode!r}")
    return render_mode


def reset_options(options: Mapping[str, Any] | None, *known: str) -> list[Any]:
    """The value of each known option, or None. Any other option is an error."""
    for name in options or ():
        if name not in known:
            raise ValueError(f"reset has no option {name!r}; it has {' and '.join(map(repr, known))}")
    return [options.get(name) if options else None for name in known]
