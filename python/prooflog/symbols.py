"""The symbol table: which token stands for which symbol."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from . import _native


class Token(IntEnum):
    """The tokens that are the same in every program."""

    PAD = 0
    """Fills what is unused."""
    TRUE = 1
    FALSE = 2
    MORE = 3
    """The action that shows the next page of successors."""
    CUT = 4
    """Stands for the part of a goal or an atom that does not fit."""
    UNKNOWN = 5
    """A symbol that is in neither the program nor the dataset. A term with such a functor is this one token."""


class Symbols:
    """The name of each token: first each `Token`, then the variables, the functors and the constants.

    In a graph's program, the functors begin with the relations and the constants with the entities, in order of id.
    """

    def __init__(self, program: _native.Program):
        special, (functors, constants) = program.symbols()
        self.first_functor = len(special)
        self.first_constant = len(special) + len(functors)
        self._names = special + [f"{name}/{arity}" for name, arity in functors] + constants
        self._functors = dict(enumerate(functors, self.first_functor))
        self._functor_tokens = {functor: token for token, functor in self._functors.items()}
        self._constant_tokens: dict[str, int] = {}
        for token, name in enumerate(constants, self.first_constant):
            self._constant_tokens.setdefault(name, token)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, token: int) -> str:
        return self._names[token]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def functor(self, name: str, arity: int) -> int:
        """The token of a predicate or a function symbol. Raises KeyError if there is none."""
        return self._functor_tokens[name, arity]

    def constant(self, name: str | int) -> int:
        """The token of a constant, spelled as in a data file. Raises KeyError if there is none."""
        return self._constant_tokens[str(name)]

    def decode(self, goal: ArrayLike) -> str:
        """The text of a goal's rows of tokens, with no quotes and no operators. Padding gives an empty string."""
        rows = ([token for token in row if token != Token.PAD] for row in np.atleast_2d(goal).tolist())
        return ", ".join(self._atom(row) for row in rows if row)

    def _atom(self, tokens: list[int]) -> str:
        # The arity of an unknown predicate is not known either, and the rest of the row is its arguments.
        if tokens[0] == Token.UNKNOWN and len(tokens) > 1:
            return f"{self._names[Token.UNKNOWN]}({self._terms(tokens[1:])})"
        return self._terms(tokens)

    def _terms(self, tokens: list[int]) -> str:
        text = ""
        missing: list[int] = []  # How many arguments each open term still lacks.
        for token in tokens:
            name, arity = self._functors.get(token, (self._names[token], 0))
            text += name + "(" * bool(arity)
            missing.append(arity)
            if not arity:
                missing.pop()
                while missing and missing[-1] == 1:
                    text += ")"
                    missing.pop()
                text += ","
                if missing:
                    missing[-1] -= 1
        return text.removesuffix(",") + ")" * len(missing)
