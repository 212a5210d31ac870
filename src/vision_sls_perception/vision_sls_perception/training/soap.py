"""SOAP (Vyas et al., 2024): Adam, in the eigenbases of each weight matrix's gradients. torch does not have it."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.92, 0.99
_OBSERVE_EVERY, _TURN_EVERY = 3, 30


class Soap(torch.optim.Optimizer):
    """For matrices. Its state is all tensors, so that `run_training` can save it without a pickle."""

    def __init__(self, matrices: Iterable[Tensor], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Move each matrix by its gradient."""
        for group in self.param_groups:
            for matrix in group["params"]:
                matrix.mul_(1 - group["lr"] * group["decay"])
                matrix.sub_(_direction(matrix.grad, self.state[matrix]), alpha=group["lr"])


def _direction(gradient: Tensor, state: dict[str, Tensor]) -> Tensor:
    if not state:
        rows, columns = gradient.shape
        state.update(step=torch.zeros(()), mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
        state.update(rows=torch.zeros(rows, rows), columns=torch.zeros(columns, columns))
        state.update(left=torch.eye(rows), right=torch.eye(columns))
    done = int(state["step"])
    state["step"] += 1
    if done % _OBSERVE_EVERY == 0:
        state["rows"].addmm_(gradient, gradient.T, beta=_MEMORY**_OBSERVE_EVERY)
        state["columns"].addmm_(gradient.T, gradient, beta=_MEMORY**_OBSERVE_EVERY)
    if done % _TURN_EVERY == 0 or done in (3, 9):
        _turn(state)
    turned = state["left"].T @ gradient @ state["right"]
    mean = state["mean"].lerp_(turned, 1 - _MOMENTUM) / (1 - _MOMENTUM ** (done + 1))
    square = state["square"].lerp_(turned.square(), 1 - _MEMORY) / (1 - _MEMORY ** (done + 1))
    return state["left"] @ (mean / (square.sqrt() + 1e-8)) @ state["right"].T


def _turn(state: dict[str, Tensor]) -> None:
    """Take new eigenbases, and carry the moments over to them."""
    left, right = (
        torch.linalg.eigh(spread + (1e-6 * spread.diagonal().mean() + 1e-20) * torch.eye(len(spread)))[1].contiguous()
        for spread in (state["rows"], state["columns"])
    )
    before, after = left.T @ state["left"], state["right"].T @ right
    mean, square = before @ state["mean"] @ after, before.square() @ state["square"] @ after.square()
    state.update(left=left, right=right, mean=mean, square=square)
