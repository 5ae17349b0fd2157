"""One first-order problem in TPTP syntax."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._origin import Origin, warn
from .dataset import Dataset
from .options import PathLike, SearchOptions
from .proof import Proof
from .search import Attempt, Scorer, attempts

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _read(path: PathLike, text: str | None = None) -> Dataset:
    native, (messages, files) = _native.Dataset.of_problem(path, text)
    warn(messages)
    return Dataset._of(
        native, Origin.of_files(_read, [path], {}, files) if text is None else Origin(_read, (path, text))
    )


class Problem:
    """A problem of a dataset, whose tokens it has. One that is read alone is in a dataset of its own."""

    def __init__(self, dataset: Dataset, name: str):
        self.dataset = dataset
        self.name = name

    @staticmethod
    def load(path: PathLike) -> Problem:
        """Reads a TPTP file, with the files that it includes."""
        return _read(path).problems()[0]

    @staticmethod
    def from_source(text: str, name: str = "problem") -> Problem:
        """Reads `fof` and `cnf` formulas."""
        return _read(name, text).problems()[0]

    def __repr__(self) -> str:
        return f"<Problem {self.name}>"

    @property
    def clauses(self) -> list[str]:
        """Its clauses in TPTP syntax, with the axioms of equality last."""
        return self.dataset._native.clauses(self.name)

    def search(self, score: Scorer | None = None, **options: Unpack[SearchOptions]) -> Attempt:
        """Searches best first for a proof, as `Program.search` does. `max_depth` is 100,000 here."""
        return next(attempts(self.dataset._native, [(self.name, True)], score, options))

    def check(self, proof: Proof | str) -> None:
        """Replays a proof, or its JSON text, and raises ProofError unless it holds."""
        self.dataset._native.check(self.name, proof if isinstance(proof, str) else proof.to_json())
