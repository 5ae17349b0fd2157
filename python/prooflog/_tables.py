"""Rows in and out: lists, text, files and data frames. pandas is imported only to make a frame."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from . import _native
from ._origin import warn
from .options import as_json


@runtime_checkable
class Frame(Protocol):
    """A data frame of pandas or polars."""

    @property
    def columns(self) -> Any: ...

    def __getitem__(self, column: Any, /) -> Any: ...


Triples = str | Iterable[Sequence[str | int]] | Frame
"""`(head, relation, tail)` for each fact, a data frame of them, or the text of a fact or triple file."""


def is_missing(cell: Any) -> bool:
    """Whether it is None, NaN, or one of pandas's values for nothing."""
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)  # noqa: PLR0124


def name_of(cell: Any) -> str:
    """A cell as a name, empty if it is missing. A column of integers with a gap holds floats, so 7.0 is 7."""
    if isinstance(cell, str):
        return cell
    if is_missing(cell):
        return ""
    return str(int(cell) if isinstance(cell, float | np.floating) and float(cell).is_integer() else cell)


def frame_rows(frame: Frame) -> Iterable[tuple[Any, ...]]:
    """The cells of each row, with no index."""
    labels = list(frame.columns)
    if len(set(labels)) < len(labels):
        raise ValueError(f"two columns of the data frame have one name: {labels}")
    return zip(*(list(frame[label]) for label in labels), strict=True)


def role_columns(frame: Frame, columns: str | None) -> list[int]:
    """The positions of head, relation and tail, as a CSV file with the frame's header would give them."""
    header = io.StringIO()
    markers = [f"<column {position}>" for position in range(len(frame.columns))]
    csv.writer(header, quoting=csv.QUOTE_ALL).writerows([frame.columns, markers])
    options = {"header": True, "delimiter": "comma", "columns": columns}
    (chosen,), messages = _native.read_triples("<data frame>", header.getvalue(), as_json(options))
    warn(messages)
    return [markers.index(marker) for marker in chosen]


def frame_triples(frame: Frame, columns: str | None) -> list[list[str]]:
    """The names in each row, where a missing one is empty."""
    positions = role_columns(frame, columns)
    return [[name_of(row[position]) for position in positions] for row in frame_rows(frame)]


def names(triples: Triples, columns: str | None = None) -> str | list[list[str]]:
    """Triples as the native module takes them."""
    if isinstance(triples, str):
        return triples
    if columns is not None and not isinstance(triples, Frame):
        raise ValueError("columns needs a file or a data frame")
    checked = []
    for position, triple in enumerate(frame_triples(triples, columns) if isinstance(triples, Frame) else triples):
        fields = list(triple) if isinstance(triple, Iterable) and not isinstance(triple, str) else []
        if len(fields) != 3 or not all(isinstance(name, str | int | np.integer) and name != "" for name in fields):
            raise ValueError(f"triple {position} must be three names or integers, not {triple!r}")
        checked.append([str(name) for name in fields])
    return checked


def read_names(data: os.PathLike[str] | Triples, options: Mapping[str, Any]) -> list[list[str]]:
    """The triples of a file, a list or a data frame. Here a string is a path."""
    if isinstance(data, str | os.PathLike):
        triples, messages = _native.read_triples(data, None, as_json(options))
        warn(messages)
        return triples
    if set(options) - {"columns"}:
        raise TypeError(f"only a file takes the option `{min(set(options) - {'columns'})}`")
    checked = names(data, options.get("columns"))
    assert not isinstance(checked, str)
    return checked


def to_pandas(rows: Iterable[Any], columns: Sequence[str]) -> Any:
    """A pandas DataFrame of these attributes of each row."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas: pip install pandas") from error
    return pandas.DataFrame([[getattr(row, column) for column in columns] for row in rows], columns=list(columns))
