"""A graph as a path that the trainers can read, however the caller holds it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from . import _native
from ._origin import warn
from ._tables import Triples, names
from .dataset import Dataset
from .errors import MissingFileError
from .options import PathLike
from .rules import Rules

Graph = PathLike | Dataset | Triples
"""A path, a Dataset, a list of triples or a data frame. Here a string is a path."""


def _is_given(triples: Triples) -> bool:
    return not (isinstance(triples, tuple) and not triples)


def as_path(
    data: Graph,
    scratch: Path,
    valid: Triples = (),
    test: Triples = (),
    rules: PathLike | Rules | None = None,
    columns: str | None = None,
) -> tuple[PathLike, dict[str, Any]]:
    """The path of the data, which is written into `scratch` if need be, and the options with which to read it."""
    if isinstance(data, str | os.PathLike | Dataset) and (_is_given(valid) or _is_given(test)):
        raise ValueError("valid and test go with a list or a data frame; a path or a Dataset has its own splits")
    if isinstance(data, str | os.PathLike):
        if isinstance(rules, Rules):
            raise TypeError("with a path, rules must be a file; Rules.save writes one")
        return data, {name: value for name, value in [("rules", rules), ("columns", columns)] if value is not None}

    if isinstance(data, Dataset):
        if columns is not None:
            raise ValueError("columns needs a file or a data frame")
        data._native.write(scratch)
    else:
        splits = [names(triples, columns) if _is_given(triples) else [] for triples in (data, valid, test)]
        warn(_native.write_splits(scratch, splits))
    if rules is None:
        return scratch, {}

    # The rules go by a name within the folder, so that the stored recipe is the same when training is resumed.
    if isinstance(rules, Rules):
        rules.save(scratch / "rules.pl")
        return scratch, {"rules": "rules.pl"}
    if not os.path.isfile(rules):
        raise MissingFileError(f"{os.fspath(rules):.200}: there is no such rule file", os.fspath(rules))
    copy = scratch / f"given-{Path(rules).name}"
    copy.write_bytes(Path(rules).read_bytes())
    return scratch, {"rules": copy.name}
