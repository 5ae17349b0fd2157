"""Goal graphs as arrays, with the exact success probability and its gradient for the caller's scores."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._origin import Origin
from .action_sets import ActionSets
from .errors import warn_of_cutoffs
from .options import FeatureOptions, features_json, whole
from .proof import ProofSet

if TYPE_CHECKING:
    from .program import Program


class NodeKind(IntEnum):
    """What becomes of the scores of a node's actions."""

    CHOICE = 0
    """A softmax, which takes in False."""
    FORCED = 1
    """They are ignored: with `skip_forced`, the one successor has probability 1."""
    NEURAL = 2
    """They are taken as log-probabilities, since a neural predicate's distribution is never renormalised."""
    TRUE = 3
    """They are ignored: the node is True."""


class Success(NamedTuple):
    """The success probabilities of some queries, with their gradients."""

    log_probability: NDArray[np.float64]
    """For each query, the log of the sum over all its successful derivations; -inf if there is none."""
    gradient: NDArray[np.float64]
    """For each action, the derivative of its own query's `log_probability` by its score."""

    @property
    def probability(self) -> NDArray[np.float64]:
        """p_success of each query."""
        return np.exp(self.log_probability)


class NeuralCall(NamedTuple):
    """What a node of the kind `NEURAL` asks of its network."""

    network: str
    inputs: tuple[str, ...]
    """As text, such as `train(70)`. Their tokens are `Token.UNKNOWN` unless the program or the dataset has them."""
    values: list[list[int]]
    """For each action but False, the positions among the network's values that lead to it: usually one."""


class GoalGraphs:
    """Every derivation of some queries, as graphs without cycles in one set of arrays.

    `Program.goal_graphs` and `Dataset.goal_graphs` build them. Node `n` is set `n` of `sets`, and its edges are that
    set's actions. Every edge leads to a lower node. A node that cannot reach True has only False.
    """

    def __init__(
        self,
        program: Program,
        native: _native.Graphs,
        hide_facts: bool,
        max_tokens: int | None,
        settings: Mapping[str, Any],
        features: bool | FeatureOptions = False,
    ):
        self.program = program
        self._native, self._hide_facts, self._settings = native, hide_facts, settings
        self._width = program._native.width() if max_tokens is None else whole("max_tokens", max_tokens, 1, 4096)
        self._features = features
        self._feature_settings = features_json(features)

    def _warn_of_cutoffs(self) -> GoalGraphs:
        """Names the positive queries that a default bound may have kept from a proof."""
        cutoffs = self.cutoffs
        cut = [at for at in np.flatnonzero(self.labels & ~self.provable).tolist() if cutoffs[at]]
        named = zip(self[np.array(cut, dtype=np.int64)].queries, cut, strict=True)
        warn_of_cutoffs([(goal, cutoffs[at]) for (goal, _), at in named], self._settings)
        return self

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<GoalGraphs of {len(self)} queries>"

    def __getitem__(self, which: slice | ArrayLike) -> GoalGraphs:
        """The graphs at a position, a slice, some positions or a mask. None is built again."""
        index: Any = which
        native = self._native.select(np.atleast_1d(np.arange(len(self))[index]).tolist())
        return GoalGraphs(self.program, native, self._hide_facts, self._width, self._settings, self._features)

    def __reduce__(self) -> tuple[Any, ...]:
        options = {
            "hide_facts": self._hide_facts,
            "max_tokens": self._width,
            "features": self._features,
            **self._settings,
        }
        return Origin(partial(type(self.program).goal_graphs, **options), (self.program, self.queries)).reduce()

    @cached_property
    def _arrays(self) -> tuple[tuple[Any, ...], NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]:
        return self._native.arrays(self._width)

    @property
    def queries(self) -> list[tuple[str, bool]]:
        """The goal and the label of each query."""
        return self._native.queries()

    @property
    def labels(self) -> NDArray[np.bool_]:
        """The label of each query."""
        return np.array(self._native.flags()[0], dtype=bool)

    @property
    def provable(self) -> NDArray[np.bool_]:
        """Whether each query has a proof. The others have probability 0 under any scores."""
        return np.array(self._native.flags()[1], dtype=bool)

    @property
    def cutoffs(self) -> list[tuple[str, ...]]:
        """For each query, which of `max_depth`, `rule_depth` and `goal_size` kept a derivation out of its graph."""
        return [tuple(bounds) for bounds in self._native.cutoffs()]

    @cached_property
    def sets(self) -> ActionSets:
        """The nodes and their actions. These are what a model scores."""
        features = None if self._feature_settings is None else self._native.features(self._feature_settings)
        return ActionSets._of(self._arrays[0], features)

    @property
    def weights(self) -> NDArray[np.float64]:
        """Scores that follow the clause weights, 1 by default, and give every value of a network the same probability.

        Scores of 0 are not these: they give False its share at every choice, even beside a lone clause.
        """
        return self._native.weights()

    @cached_property
    def calls(self) -> dict[int, NeuralCall]:
        """The call of each neural node. `prooflog.torch.NeuralProgram` runs the networks on them for you."""
        calls = self._native.calls()
        return {node: NeuralCall(network, tuple(inputs), values) for node, network, inputs, values in calls}

    @property
    def kinds(self) -> NDArray[np.uint8]:
        """The `NodeKind` of each node."""
        return self._arrays[1]

    @property
    def targets(self) -> NDArray[np.int64]:
        """The node that each action leads to; -1 for False."""
        return self._arrays[2]

    @property
    def node_offsets(self) -> NDArray[np.int64]:
        """Where each query's nodes begin, and then their total."""
        return self._arrays[3]

    @property
    def roots(self) -> NDArray[np.int64]:
        """The node of each query, which is its last."""
        return self.node_offsets[1:] - 1

    @property
    def action_queries(self) -> NDArray[np.int64]:
        """The query that each action belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int64), np.diff(self.sets.action_offsets[self.node_offsets]))

    def success(self, scores: ArrayLike, *, normalize: bool = True) -> Success:
        """Sums over every derivation, given a score for each action of `sets`; -inf bars an action.

        `NodeKind` says how scores become probabilities. Without `normalize`, all are log-probabilities already.
        """
        return Success(*self._native.success(_vector(scores), normalize))

    def prove(self, scores: ArrayLike, top: int = 1, *, normalize: bool = True) -> list[ProofSet]:
        """The probability and the best proofs of each query, under scores as `success` takes them."""
        stored = self._native.prove(_vector(scores), normalize, whole("top", top, 0))
        return [ProofSet.from_json(text) for text in stored]


def _vector(scores: ArrayLike) -> NDArray[np.float64]:
    vector = np.asarray(scores, dtype=np.float64)
    if vector.ndim != 1:
        raise ValueError(f"expected one score for each action, found an array of shape {vector.shape}")
    return vector
