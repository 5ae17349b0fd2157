"""The exceptions and the warnings."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Container, Iterable, Sequence
from types import FrameType


class ProoflogError(Exception):
    """The base of the package's exceptions. `file`, `line` and `column` are None where they do not apply."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None, column: int | None = None):
        super().__init__(message)
        self.file = file
        self.line = line
        self.column = column


class DataError(ProoflogError, ValueError):
    """A file or a text cannot be read, or can be read in more than one way."""


class ParseError(DataError):
    """A program, a goal or a line of data does not follow its syntax."""


class MissingFileError(DataError, FileNotFoundError):
    """There is no such file or folder."""


class RequestError(ProoflogError, ValueError):
    """A recipe, a setting or a question to a run cannot be met, as when a goal names an unknown entity."""


class DownloadError(ProoflogError):
    """A download failed, or brought something other than the published file."""


class SolveError(ProoflogError):
    """Running a goal went wrong, as with an unknown predicate or a division by zero."""


class LimitError(ProoflogError):
    """A limit was reached. The message names the setting that raises it."""


class ProofError(ProoflogError, ValueError):
    """A proof does not hold in the program, or cannot be read."""


class IllegalActionError(ProoflogError, ValueError):
    """An action is outside the action space or, in a strict environment, masked."""


class DataWarning(UserWarning):
    """Something in a file that did not stop the reading, such as repeated facts."""


class CutoffWarning(UserWarning):
    """A query has no proof, and a bound that was left at its default may be why."""


class ProbLogWarning(UserWarning):
    """A probability is that of a derivation, and ProbLog would give the program another."""


def warn_caller(message: str, category: type[Warning]) -> None:
    """Issues a warning at the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_cutoffs(unproved: Iterable[tuple[str, Sequence[str]]], chosen: Container[str]) -> None:
    """Warns once if a bound that the caller has not `chosen` cut off any of these goals, each given with its bounds."""
    cut = [(goal, own) for goal, bounds in unproved if (own := [bound for bound in bounds if bound not in chosen])]
    if cut:
        goal, bounds = cut[0]
        others = f", as with {len(cut) - 1} more" if len(cut) > 1 else ""
        reason = f"the default {' and '.join(bounds)} cut off some of its derivations"
        warn_caller(f"`{goal[:100]}{' ...' * (len(goal) > 100)}` has no proof, but {reason}{others}", CutoffWarning)
