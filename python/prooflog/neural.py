"""A program whose neural predicates are PyTorch modules. `prooflog.torch` exports it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from . import _native
from ._autograd import LogSuccess
from .errors import ProbLogWarning, warn_caller, warn_of_cutoffs
from .options import Settings, as_json, whole
from .program import Program
from .proof import ProofSet

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LEAST_WEIGHT = 1e-9
_LEAST_SPARE = 1e-4

Tensors = Mapping[str, Any]
"""What inputs name: tensors or arrays, mappings of them, or anything else that gives a tensor for an index."""


def _log_probabilities(outputs: Tensor) -> Tensor:
    """From scores or log-probabilities, or from probabilities, which are known by summing to 1."""
    dtype = torch.float64 if outputs.dtype == torch.float64 else torch.float32
    if outputs.detach().min().item() >= 0:
        excess = (outputs.detach().sum(-1, dtype=dtype) - 1).abs().max().item()
        if excess < max(1e-4, 2 * torch.finfo(outputs.dtype).eps):
            return outputs.to(dtype).clamp_min(torch.finfo(dtype).tiny).log()
    return outputs.log_softmax(-1, dtype=dtype)


def _gather(tensors: Tensors, name: str | None, keys: Any) -> Tensor:
    """One input of each call of a group, stacked."""
    if name is None and isinstance(keys, np.ndarray):
        return torch.from_numpy(keys)
    if name is not None and name not in tensors:
        raise KeyError(f"a network's input is {name}({keys[0]}), and the tensors are {', '.join(tensors) or 'none'}")
    source = tensors if name is None else tensors[name]
    is_array = isinstance(source, Tensor | np.ndarray)
    if isinstance(keys, np.ndarray) and not isinstance(source, Mapping):
        rows = keys.tolist()
        for row in (min(rows), max(rows)):
            if not 0 <= row < len(source):
                raise IndexError(f"a network's input is {name}({row}), and {name} has {len(source)} rows")
        if isinstance(source, Tensor):
            return source.index_select(0, torch.from_numpy(keys).to(source.device))
        if is_array:
            return torch.from_numpy(source[keys])

    keys = keys.tolist() if isinstance(keys, np.ndarray) else keys
    for key in keys:
        if is_array or (isinstance(source, Mapping) and key not in source):
            term, holder = (key, "tensors") if name is None else (f"{name}({key})", name)
            raise KeyError(f"a network's input is {term}, and {holder} has no such entry")
    return torch.stack([torch.as_tensor(source[key]) for key in keys])


class _LearnedWeights(nn.Module):
    """Those of one predicate share a softmax with a spare weight, and divide what its fixed weights leave of 1."""

    def __init__(self, learned: list[tuple[str, int, float, float]]):
        super().__init__()
        self.clauses, predicates, starts, rooms = zip(*learned, strict=True)
        owners = torch.tensor(predicates).unique(return_inverse=True)[1]
        start, room = torch.tensor([starts, rooms], dtype=torch.float64)
        spare = room.new_zeros(int(owners.max()) + 1).index_copy(0, owners, room).index_add(0, owners, -start)
        self.scores = nn.Parameter(start.clamp_min(_LEAST_WEIGHT).log().float())
        self.spare_scores = nn.Parameter(spare.clamp_min(_LEAST_SPARE).log().float())
        self.register_buffer("owners", owners, persistent=False)
        self.register_buffer("log_room", room.clamp_min(_LEAST_WEIGHT).log().float(), persistent=False)

    def forward(self) -> Tensor:
        """The logarithm of each weight."""
        highest = self.spare_scores.detach().scatter_reduce(0, self.owners, self.scores.detach(), "amax")
        shifted = self.scores - highest[self.owners]
        totals = (self.spare_scores - highest).exp().index_add(0, self.owners, shifted.exp())
        return shifted - totals.log()[self.owners] + self.log_room


class NeuralProgram(nn.Module):
    """From queries to their log-probabilities, which are those of `prooflog train` and differentiable by the networks.

    An input `train(70)` is row 70 of `tensors["train"]`, `photo(cat)` is `tensors["photo"]["cat"]`, `cat` is
    `tensors["cat"]`, and a number or a list of numbers is a vector. Unsigned bytes are divided by 255. A network is
    called once for all the distinct inputs of a batch, on its own device. It gives `[calls, values]`: scores,
    log-probabilities or probabilities. Clause weights written `t(_)` are parameters, as in `prooflog train`.

    Args:
        program: It declares `nn(Network, Inputs, Output, Values) :: Head.`
        networks: A module for each of those names.
        tensors: What the inputs name. They are no part of `state_dict`, and only the rows in use are moved.
        inference: `"auto"` tables calls where that is smaller and gives the same; or `"graph"`, or `"tables"`.
        hide_facts: Whether a query that is a fact cannot use that fact.
        settings: As elsewhere, but `lookahead` is on and `max_depth` is 1,000,000.
    """

    def __init__(
        self,
        program: Program,
        networks: Mapping[str, nn.Module],
        tensors: Tensors | None = None,
        *,
        inference: Literal["auto", "graph", "tables"] = "auto",
        hide_facts: bool = False,
        **settings: Unpack[Settings],
    ):
        super().__init__()
        self.program = program
        self.tensors = dict(tensors or {})
        self._settings = settings
        self._arguments = inference, bool(hide_facts), as_json(settings)
        self._native = _native.NeuralProgram(program._native, *self._arguments)
        self._widths = self._native.networks()
        declared = [name for name, _ in self._widths]
        if set(declared) != set(networks):
            raise ValueError(f"the program declares the networks {sorted(declared)}, not {sorted(networks)}")
        self.networks = nn.ModuleDict(networks)
        learned = self._native.learned()
        self.weights = _LearnedWeights(learned) if learned else None
        # It follows `to`, and so says where a network with no weights runs.
        self.register_buffer("_place", torch.zeros(0), persistent=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._native = _native.NeuralProgram(self.program._native, *self._arguments)

    @property
    def clause_weights(self) -> list[tuple[str, float]]:
        """Each clause whose weight is learned, as it was written, with its weight now."""
        if self.weights is None:
            return []
        return list(zip(self.weights.clauses, self.weights().exp().tolist(), strict=True))

    def _run(self, network: int, inputs: list[tuple[str | None, Any]], tensors: Tensors) -> Tensor:
        """The log-probabilities of a group of calls, end to end."""
        name, width = self._widths[network]
        module = self.networks[name]
        like = next((weights for weights in module.parameters() if weights.is_floating_point()), self._place)
        arguments = []
        for source, keys in inputs:
            rows = _gather(tensors, source, keys)
            is_real = rows.is_floating_point() or rows.dtype in (torch.uint8, torch.bool)
            moved = rows.to(like.device, like.dtype if is_real else rows.dtype)
            arguments.append(moved.div_(255) if rows.dtype == torch.uint8 else moved)

        outputs = module(*arguments)
        expected = (len(arguments[0]) if arguments else 1, width)
        if not isinstance(outputs, Tensor) or outputs.shape != expected:
            found = tuple(outputs.shape) if isinstance(outputs, Tensor) else type(outputs).__name__
            raise ValueError(f"the network {name} must give a tensor of shape {expected}, and gave {found}")
        return _log_probabilities(outputs).flatten()

    def _read(
        self, queries: str | Iterable[str], tensors: Tensors | None, *, for_proofs: bool
    ) -> tuple[_native.NeuralBatch, Tensor, Tensor]:
        """The batch of some queries, each output that each query reads, and the query that reads it."""
        goals = [queries] if isinstance(queries, str) else list(queries)
        if not all(isinstance(goal, str) for goal in goals):
            raise TypeError("a query is a goal as a str; a label belongs in the loss")
        batch = self._native.batch(goals, for_proofs)
        warn_of_cutoffs([(goals[query], bounds) for query, bounds in batch.cut_off()], self._settings)

        known = {**self.tensors, **tensors} if tensors else self.tensors
        outputs = [self._run(network, inputs, known) for network, inputs in batch.groups()]
        if self.weights is not None:
            outputs.append(self.weights())
        outputs = outputs or [self._place]
        joined = outputs[0] if len(outputs) == 1 else torch.cat([own.to(outputs[0].device) for own in outputs])
        positions, owners = (torch.from_numpy(array).to(joined.device) for array in batch.reads())
        return batch, joined.index_select(0, positions), owners

    def forward(self, queries: str | Iterable[str], tensors: Tensors | None = None) -> Tensor:
        """The log-probability of each query, summed over all its derivations; -inf if it has none.

        `tensors` are looked up before the module's own, so a batch may bring its inputs with it.
        """
        batch, read, owners = self._read(queries, tensors, for_proofs=False)
        values, gradient = batch.success(read.detach().float().cpu().numpy())
        return LogSuccess.apply(read, values, gradient, owners)

    @torch.no_grad()
    def prove(self, goal: str, top: int = 1, tensors: Tensors | None = None) -> ProofSet:
        """The probability of a goal, over all its answers, and its best proofs, which `program.check` replays."""
        batch, read, _ = self._read([goal], tensors, for_proofs=True)
        ((stored, warning),) = batch.prove(read.float().cpu().numpy(), whole("top", top, 0))
        if warning:
            warn_caller(warning, ProbLogWarning)
        return ProofSet.from_json(stored)
