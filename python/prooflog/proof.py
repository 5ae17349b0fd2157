"""Proofs: plain data that prints as a tree, draws itself in a notebook and is stored as the command line stores it."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

from .errors import ProofError

_FORMAT = 1
_DEEPEST_INDENT = 40
_MOST_DRAWN = 500


@dataclass(frozen=True)
class ProofNode:
    """One proved atom."""

    atom: str
    kind: str
    """`fact`, `rule`, `neural`, `builtin`, `helper`, `left`, `right` or `call`; or an inference of a `Refutation`."""
    clause: str | None
    bindings: dict[str, str]
    """The value of each named variable of the clause."""
    probability: float
    """Of the step that began here. An environment does not know it, and gives 1."""
    children: list[int]
    """Positions in `Proof.nodes`."""

    def _caption(self) -> str:
        reason = f"by {self.clause}" if self.kind in ("rule", "start", "extension") else self.kind
        return reason if self.probability == 1 else f"{reason}, p = {self.probability:.3g}"


@dataclass(frozen=True, repr=False)
class Proof:
    """One successful derivation, as a tree for each atom of the goal. `Program.check` replays it."""

    goal: str
    answer: str
    """The goal as this proof instantiates it."""
    probability: float
    roots: list[int]
    nodes: list[ProofNode]
    """In the order of resolution."""

    def to_json(self) -> str:
        """The text that `prooflog check` and `ProofSet.from_json` read."""
        return ProofSet(self.goal, self.probability, False, "lower bound from one proof", [self]).to_json()

    def _walk(self) -> Iterator[tuple[ProofNode, int, bool]]:
        """Each node in pre-order, with its depth and whether it is the last of its siblings."""
        pending, seen = [(root, 0, True) for root in reversed(self.roots)], set()
        while pending:
            position, depth, last = pending.pop()
            if position in seen or not 0 <= position < len(self.nodes):
                raise ProofError("the nodes of the proof do not form a tree")
            seen.add(position)
            node = self.nodes[position]
            yield node, min(depth, _DEEPEST_INDENT), last
            pending += [(child, depth + 1, nth == 0) for nth, child in enumerate(reversed(node.children))]

    def __repr__(self) -> str:
        return f"<Proof of {self.answer} with {len(self.nodes)} nodes>"

    def __str__(self) -> str:
        lines: list[str] = []
        guides: list[str] = []
        for node, depth, last in self._walk():
            del guides[depth:]
            branch, guide = ("", "") if depth == 0 else ("└─ ", "   ") if last else ("├─ ", "│  ")
            lines.append(f"{''.join(guides)}{branch}{node.atom}  [{node._caption()}]")
            guides.append(guide)
        return "\n".join(lines)

    def _repr_svg_(self) -> str | None:
        """A box for each node, indented under its parent. A notebook shows a larger proof by its `repr`."""
        if len(self.nodes) > _MOST_DRAWN:
            return None
        shapes, width = [], 0
        bottoms: list[int] = []  # Of the boxes of the current node's ancestors.
        for row, (node, depth, _) in enumerate(self._walk()):
            x, y, box, caption = 4 + 24 * depth, 4 + 30 * row, 8 * len(node.atom) + 12, node._caption()
            del bottoms[depth:]
            if bottoms:
                shapes.append(f'<path d="M{x - 14} {bottoms[-1]}V{y + 11}H{x}" fill="none" stroke="#888"/>')
            bottoms.append(y + 22)
            fill = "#dbe9fb" if node.children else "#dcf2df"
            shapes.append(f'<rect x="{x}" y="{y}" width="{box}" height="22" rx="5" fill="{fill}" stroke="#888"/>')
            shapes.append(f'<text x="{x + 6}" y="{y + 15}" fill="#111">{escape(node.atom)}</text>')
            shapes.append(f'<text x="{x + box + 8}" y="{y + 15}" fill="#777">{escape(caption)}</text>')
            width = max(width, x + box + 8 * len(caption) + 16)
        size = f'width="{width}" height="{30 * len(self.nodes)}"'
        style = 'font-family="monospace" font-size="13"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(shapes)}</svg>'


@dataclass(frozen=True, repr=False)
class Refutation(Proof):
    """The proof of a TPTP problem, whose name is its `goal`, in the problem's own terms. `Problem.check` replays it.

    A node shows a literal, and its kind is `start`, `extension`, `reduction` or `lemma`.
    """

    status: str
    """`Theorem`, `ContradictoryAxioms` or `Unsatisfiable`."""
    formulas: list[str]
    """The names of the problem's formulas that it uses, in order of first use."""
    _stored: str = field(compare=False)

    @staticmethod
    def _of(stored: dict[str, Any]) -> Refutation:
        nodes = [
            ProofNode(
                atom=node["literal"],
                kind=node["rule"],
                clause=f"{node['formula']}: {node['clause']}" if "clause" in node else None,
                bindings=node.get("bindings", {}),
                probability=node["probability"],
                children=node["children"],
            )
            for node in stored["nodes"]
        ]
        given = [node["formula"] for node in stored["nodes"] if node.get("role", "equality") != "equality"]
        probability = math.prod(node.probability for node in nodes)
        name, formulas = stored["problem"], list(dict.fromkeys(given))
        return Refutation(name, name, probability, [0], nodes, stored["status"], formulas, json.dumps(stored))

    def to_json(self) -> str:
        """The text that `prooflog check` reads."""
        return self._stored


@dataclass(frozen=True)
class ProofSet:
    """A goal's success probability, over all its proofs, and the best of them."""

    goal: str
    probability: float
    exact: bool
    estimate: str
    """How `probability` was got, in words."""
    proofs: list[Proof]
    """The most probable first."""
    least_model: bool = False
    """Whether `prooflog datalog` wrote it. `prooflog check` then decides each negation in the least model."""

    @staticmethod
    def _of(stored: dict[str, Any]) -> ProofSet:
        def node(stored: dict[str, Any]) -> ProofNode:
            return ProofNode(*(stored[name] for name in ProofNode.__dataclass_fields__))

        goal = stored["goal"]
        proofs = [
            Proof(goal, proof["answer"], proof["probability"], proof["roots"], list(map(node, proof["nodes"])))
            for proof in stored["proofs"]
        ]
        least_model = stored.get("least_model", False)
        return ProofSet(goal, stored["probability"], stored["exact"], stored["estimate"], proofs, least_model)

    @staticmethod
    def from_json(text: str) -> ProofSet:
        """Reads what `to_json` or `prooflog prove --format json` wrote."""
        try:
            stored = json.loads(text)
            if stored["format"] == _FORMAT:
                return ProofSet._of(stored)
        except (ValueError, KeyError, TypeError) as error:
            raise ProofError(f"these are no stored proofs: {error!r}") from error
        raise ProofError(f"the proofs have format {stored['format']}, and this version reads format {_FORMAT}")

    def to_json(self) -> str:
        """The text that `prooflog check` reads."""
        proofs = [{name: value for name, value in vars(proof).items() if name != "goal"} for proof in self.proofs]
        stored = {"format": _FORMAT, **vars(self), "proofs": proofs}
        if not self.least_model:
            stored.pop("least_model", None)
        return json.dumps(stored, default=vars)


def first_proof(stored: str | None) -> Proof | None:
    """The proof in the stored form that the native module gives for an episode or a search."""
    if stored is None:
        return None
    parsed = json.loads(stored)
    return Refutation._of(parsed) if "problem" in parsed else ProofSet._of(parsed).proofs[0]
