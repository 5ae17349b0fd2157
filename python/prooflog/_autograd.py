"""A sum over derivations, which the native module has worked out with its gradient, as a step of autograd."""

from __future__ import annotations

from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor


class LogSuccess(torch.autograd.Function):
    """Gives `values`. Each of `inputs` has a `gradient`, which is that of the value of its own one of `queries`."""

    @staticmethod
    def forward(context: Any, inputs: Tensor, values: NDArray[Any], gradient: NDArray[Any], queries: Tensor) -> Tensor:
        context.save_for_backward(inputs.new_tensor(gradient), queries)
        return inputs.new_tensor(values)

    @staticmethod
    def backward(context: Any, outer: Tensor) -> tuple[Tensor, None, None, None]:
        if torch.is_grad_enabled():
            raise RuntimeError("log_success has no second derivative")
        gradient, queries = context.saved_tensors
        # A query with no proof passes nothing back, even if its -inf has made `outer` infinite.
        return torch.where(gradient == 0, 0, outer[queries] * gradient), None, None, None
