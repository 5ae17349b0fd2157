"""The exceptions and the warning."""

from __future__ import annotations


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
