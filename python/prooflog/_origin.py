"""How a program or a dataset was made, so that a pickle can make it again on a machine without the files."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import DataError, DataWarning, warn_caller
from .options import PathLike

if TYPE_CHECKING:
    from typing_extensions import Self

PICKLE_FORMAT = 1
T = TypeVar("T")


def check_format(found: int) -> None:
    if found != PICKLE_FORMAT:
        raise DataError(f"the pickle has format {found}, and this version reads format {PICKLE_FORMAT}")


def warn(messages: Iterable[str]) -> None:
    """Issues the warnings of a load, at the line that called the public constructor."""
    for message in messages:
        warn_caller(message, DataWarning)


def _remake(pickle_format: int, make: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    check_format(pickle_format)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return make(*arguments)


@dataclass(frozen=True)
class Origin:
    """A call that makes an object."""

    make: Callable[..., Any]
    arguments: tuple[Any, ...]

    def reduce(self) -> tuple[Any, ...]:
        return _remake, (PICKLE_FORMAT, self.make, self.arguments)

    @staticmethod
    def of_files(
        load: Callable[..., Any], paths: Sequence[PathLike], options: Mapping[str, Any], read: Iterable[PathLike]
    ) -> Origin:
        """The call `load(*paths, **options)`, with a copy of the files that it has read."""
        files = {_relative(file): Path(file).read_bytes() if os.path.isfile(file) else None for file in read}
        # The option `rules` is either a path, which must move with the files, or a name within the folder.
        rules = _relative(options["rules"]) if options.get("rules") else None
        places = [_relative(path) for path in paths]
        return Origin(_load_copy, (load, places, dict(options), rules if rules in files else None, files))


def _relative(path: PathLike) -> str:
    return Path(*Path(os.path.abspath(path)).parts[1:]).as_posix()


def _load_copy(
    load: Callable[..., T], paths: list[str], options: dict[str, Any], rules: str | None, files: dict[str, bytes | None]
) -> T:
    with tempfile.TemporaryDirectory(prefix="prooflog-") as root:
        for name, content in files.items():
            if content is None:
                raise DataError(f"/{name} was a stream, so the pickle has no copy of it", f"/{name}")
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_bytes(content)
        moved = {"rules": Path(root, rules)} if rules else {}
        return load(*(Path(root, path) for path in paths), **{**options, **moved})


class Immutable:
    """An object that is its own copy, and that pickles as its origin."""

    _origin: Origin

    def __reduce__(self) -> tuple[Any, ...]:
        return self._origin.reduce()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
