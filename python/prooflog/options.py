"""The keyword arguments that several calls share, and the checks on them."""

from __future__ import annotations

import json
import operator
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from . import _native

MAX_SEED = 2**64 - 1

PathLike = str | os.PathLike[str]
Split = Literal["train", "valid", "test"]
Query = str | tuple[str, bool]
"""A goal, alone if it is positive, or with its label."""


class ReadOptions(TypedDict, total=False):
    """How files are read. These are the command line's reading flags."""

    encoding: str
    format: str
    delimiter: Literal["tab", "comma", "semicolon", "pipe", "space"]
    header: bool
    columns: str
    skip_lines: int
    rules: PathLike
    valid_share: float
    test_share: float
    split_seed: int
    max_file_mb: int


class Budget(TypedDict, total=False):
    """The resources of one query or one step."""

    max_inferences: int
    max_memory: int
    max_integer_bits: int


class Settings(Budget, total=False):
    """The rules of the decision process. These are the keys of a recipe's `[env]` table."""

    max_depth: int
    rule_depth: int | None
    goal_size: int
    loop_memory: bool
    skip_forced: bool
    lookahead: bool
    max_nodes: int


class FeatureOptions(TypedDict, total=False):
    """Which step features there are. These are the keys of a recipe's `[steps.features]` table."""

    bits: int
    names: bool
    lookahead: bool
    terms: bool
    history: bool
    atom_size: int


class SearchOptions(Settings, total=False):
    """What best-first search takes. See `Program.search`."""

    max_expanded: int
    seconds: float | None
    temperature: float
    greedy: int
    features: bool | FeatureOptions
    hide_facts: bool
    max_tokens: int


class RaggedOptions(Settings, total=False):
    """What every environment takes. See `ProveEnv`."""

    split: Split
    negatives: float
    hide_facts: bool
    max_tokens: int
    features: bool | FeatureOptions
    strict: bool


class EnvOptions(RaggedOptions, total=False):
    """What an environment with padded observations takes. See `ProveEnv`."""

    max_actions: int
    max_atoms: int
    max_features: int
    overflow: Literal["page", "raise"]


def as_json(keywords: Mapping[str, object]) -> str:
    """Keyword arguments in the form that the native module reads and checks."""

    def plain(value: Any) -> object:
        if isinstance(value, np.generic):
            return value.item()
        return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)

    return json.dumps(keywords, default=plain)


def features_json(features: bool | FeatureOptions | None) -> str | None:
    """The settings of the step features as the native module reads them, or None for no features."""
    if isinstance(features, Mapping):
        return as_json(features)
    if features not in (None, False, True):
        raise TypeError(f"features must be True, False or a dict of their settings, not {features!r}")
    return "{}" if features else None


def thread_count(threads: int | None) -> int:
    """The number given, or else the cores, up to 8."""
    return _native.default_threads() if threads is None else whole("threads", threads, 1, 1024)


def whole(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    """The value as an int, if it is a whole number within these bounds."""
    if not hasattr(value, "__index__") or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return operator.index(value)


def labelled(query: Query) -> tuple[str, bool]:
    """A query as its goal and its label."""
    if isinstance(query, str):
        return query, True
    if isinstance(query, tuple | list) and len(query) == 2 and isinstance(query[0], str) and query[1] in (0, 1):
        return query[0], bool(query[1])
    raise TypeError(f"a query is a goal as a str, or a pair of one and a label of 1 or 0, not {query!r}")


def all_labelled(queries: str | Iterable[Query]) -> list[tuple[str, bool]]:
    """Queries as goals and labels. One string is one goal."""
    return [labelled(query) for query in ([queries] if isinstance(queries, str) else queries)]
