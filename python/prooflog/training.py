"""Training a ranker, into the same run folder as `prooflog train` makes."""

from __future__ import annotations

import atexit
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._folders import Graph, as_path
from ._progress import Listener, Shown
from ._tables import Triples
from .options import MAX_SEED, PathLike, thread_count, whole
from .rules import Rules
from .run import Run

atexit.register(_native.finish_saving)


def _toml(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    return "none" if value is None else repr(value)


def _assignments(settings: Mapping[str, Any], table: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{table}{key}.")
        else:
            yield f"{table}{key}={_toml(value)}"


def train(
    recipe: PathLike,
    data: Graph | None = None,
    *,
    out: PathLike | None = None,
    valid: Triples = (),
    test: Triples = (),
    rules: PathLike | Rules | None = None,
    columns: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Shown = True,
    **settings: Any,
) -> Run:
    """Trains a run by a recipe of the trainer `kg`. Ctrl-C saves what is finished, and `resume` goes on from there.

    Args:
        recipe: The name of a built-in recipe, such as `"kg"`, or a TOML file.
        data: A folder or a file, a Dataset, a list of triples or a data frame; by default what the recipe names.
        out: The run folder; by default `runs/out/RECIPE`.
        valid: With a list or a data frame, the validation facts. Without them, the missing splits are drawn at random.
        test: Likewise the test facts.
        rules: A rule file, to use beside the mined rules. With a list or a data frame, it may be `Rules`.
        columns: Those of head, relation and tail, as in `"source,kind,target"`, if the header does not say.
        threads: By default the cores, up to 8.
        progress: Whether to show it, or a function to call with each `Progress`.
        settings: Keys of the recipe, such as `max_length=2`, or tables of them, such as `prior={"epochs": 10}`.
    """
    if resume and overwrite:
        raise ValueError("choose one of resume and overwrite")
    existing = "resume" if resume else "overwrite" if overwrite else "refuse"
    seed, threads = whole("seed", seed, 0, MAX_SEED), thread_count(threads)
    overrides = list(_assignments(settings))
    # A mistake in a setting shows before any data is written or fetched.
    checked = _native.Recipe(os.fspath(recipe), overrides)
    out = Path("runs/out", checked.name()) if out is None else out

    with tempfile.TemporaryDirectory(prefix="prooflog-") as scratch, Listener(progress) as listener:
        source = checked.data(scratch, listener) if data is None else data
        path, reading = (None, {}) if source is None else as_path(source, Path(scratch), valid, test, rules, columns)
        complete = _native.Recipe(os.fspath(recipe), [*_assignments({"data": reading}), *overrides])
        complete.train(path, out, seed, threads, existing, listener)
    return Run.open(out, threads=threads)
