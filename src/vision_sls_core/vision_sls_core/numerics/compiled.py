"""CasADi expressions as fast functions of NumPy arrays."""

import threading
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from vision_sls_core.util.arrays import FloatArray


class Compiled:
    """A vector or matrix expression of some vectors, evaluated at one point or at a batch of points.

    It goes through CasADi's buffers, since an ordinary call spends 50 µs on converting its arguments.
    """

    def __init__(self, arguments: Sequence[ca.SX], result: ca.SX, shape: tuple[int, ...] | None = None) -> None:
        self._shape = shape or (result.numel(),)
        self._function = ca.Function("compiled", list(arguments), [ca.vec(ca.densify(result).T)], {"cse": True})
        self._local = threading.local()

    def __call__(self, *arguments: FloatArray) -> FloatArray:
        """The result, with a leading batch axis if the first argument has one."""
        batch = arguments[0].shape[:-1]
        inputs, output, evaluate, _ = self._prepared.get(batch) or self._prepare(batch)
        for buffer, argument in zip(inputs, arguments, strict=True):
            buffer[...] = argument
        evaluate()
        return output.copy()

    def _prepare(self, batch: tuple[int, ...]) -> Any:
        function = self._function.map(batch[0]) if batch else self._function
        inputs = [np.zeros((*batch, self._function.numel_in(index))) for index in range(function.n_in())]
        output = np.zeros((*batch, *self._shape))
        memory, evaluate = function.buffer()
        for index, buffer in enumerate(inputs):
            memory.set_arg(index, buffer.data)
        memory.set_res(0, output.data)
        self._prepared[batch] = (inputs, output, evaluate, (memory, function))
        return self._prepared[batch]

    @property
    def _prepared(self) -> dict[Any, Any]:
        """Each thread has buffers of its own, for each size of batch."""
        return self._local.__dict__
