"""Every causal policy, as the LQG policy plus a correction.

A correction Q, shape (T nu, T ny), is strictly causal, and maps whitened innovations to whitened input offsets.
In those coordinates

    response = R0 + U Q V        tube cost = J0 + |Q|²

where R0 and J0 are those of LQG. `None` stands for no correction.
"""

from functools import cached_property

import numpy as np

from vision_sls_core.problem.scenario import Weights
from vision_sls_core.sls.response import Linearization, Noise, Response
from vision_sls_core.util.arrays import BoolArray, FloatArray
from vision_sls_planner.lqg.riccati import predictor, regulator


class Feedback:
    """The LQG policy along one trajectory, for one design noise, and what any correction does to it.

    Neither uses the observation of a step that `is_blind`.
    """

    def __init__(
        self, dynamics: Linearization, weights: Weights, noise: Noise, is_blind: BoolArray | None = None
    ) -> None:
        self.dynamics = dynamics
        self._is_blind = np.zeros(len(dynamics.A), bool) if is_blind is None else is_blind
        self.K, self._offset_costs = regulator(dynamics, weights)
        self.L, self._covariances = predictor(dynamics, noise, self._is_blind)

    @property
    def takes_corrections(self) -> bool:
        """False if noises or weights are so many orders apart that they cannot be whitened."""
        try:
            return bool(np.isfinite(self._to_input).all() and np.isfinite(self._whiten).all())
        except np.linalg.LinAlgError:
            return False

    def response(self, correction: FloatArray | None = None) -> Response:
        """The closed loop's response to unit noise."""
        T, nx, nu, ny = self.dynamics.sizes
        maps, entries = self._closed_loop
        offsets = None if correction is None else self._to_input @ (correction @ self.V).reshape(T, nu, -1)
        carried = np.vstack([np.eye(nx + nu, nx), np.eye(nx)])
        response: Response = [np.eye(nx + nu, nx)]
        for k in range(T):
            carried = np.concatenate([maps[k].dot(carried), entries[k]], axis=1)
            if offsets is not None and k + 1 < T:
                carried[nx : nx + nu] += offsets[k + 1, :, : nx + (k + 1) * (nx + ny)]
            response.append(carried[: nx + nu].copy())
        return response

    def gains(self, correction: FloatArray | None = None) -> FloatArray:
        """The policy as gains on past observations, shape (T, T, nu, ny)."""
        T, nx, nu, ny = self.dynamics.sizes
        A, B, C = self.dynamics.A, self.dynamics.B, self.dynamics.C
        gains, estimate = np.zeros((T, nu, T * ny)), np.zeros((nx, T * ny))
        whitened = np.zeros((0 if correction is None else T * ny, T * ny))
        for k in range(T):
            now = slice(k * ny, (k + 1) * ny)
            innovation = -C.dot(estimate)
            innovation[:, now] = np.eye(ny)
            gains[k] = self.K[k].dot(estimate)
            if correction is not None:
                gains[k] += self._to_input[k] @ correction[k * nu : (k + 1) * nu, : k * ny] @ whitened[: k * ny]
                whitened[now] = self._whiten[k] @ innovation
            estimate = A[k].dot(estimate) + B[k].dot(gains[k]) + self.L[k].dot(innovation)
        return np.ascontiguousarray(gains.reshape(T, nu, T, ny).transpose(0, 2, 1, 3))

    @cached_property
    def U(self) -> FloatArray:  # noqa: N802
        """Each step's state and input for unit whitened offsets, shape (T + 1, nx + nu, T nu)."""
        T, nx, nu, _ = self.dynamics.sizes
        maps = self._closed_loop[0][:, : nx + nu, : nx + nu]
        U = np.zeros((T + 1, nx + nu, T * nu))
        for k in range(T):
            U[k, nx:, k * nu : (k + 1) * nu] = self._to_input[k]
            np.dot(maps[k], U[k], out=U[k + 1])
        return U

    @cached_property
    def V(self) -> FloatArray:  # noqa: N802
        """The whitened innovations for unit noise, shape (T ny, columns). No correction changes them."""
        T, nx, nu, ny = self.dynamics.sizes
        maps, entries = self._closed_loop
        V, error = np.zeros((T, ny, nx + T * (nx + ny))), np.eye(nx)
        seen = self._whiten @ self.dynamics.C
        for k in range(T):
            count = error.shape[1]
            V[k, :, :count], V[k, :, count + nx : count + nx + ny] = seen[k].dot(error), self._whiten[k]
            error = np.concatenate([maps[k, nx + nu :, nx + nu :].dot(error), entries[k, nx + nu :]], axis=1)
        return V.reshape(T * ny, -1)

    @cached_property
    def _closed_loop(self) -> tuple[FloatArray, FloatArray]:
        """How (state, input, estimation error) goes from one step to the next, and how new noise enters it."""
        T, nx, nu, ny = self.dynamics.sizes
        x, u, error = slice(nx), slice(nx, nx + nu), slice(nx + nu, None)
        both = np.zeros((T, 2 * nx + nu, 2 * nx + nu + nx + ny))
        maps, entries = both[..., : 2 * nx + nu], both[..., 2 * nx + nu :]
        maps[:, x, x], maps[:, x, u] = self.dynamics.A, self.dynamics.B
        maps[:, error, error] = self.dynamics.A - self.L @ self.dynamics.C
        entries[:, x, :nx] = entries[:, error, :nx] = self.dynamics.E
        entries[:, error, nx:] = -self.L
        both[:-1, u] = self.K[1:] @ (both[:-1, x] - both[:-1, error])
        return maps.copy(), entries.copy()

    @cached_property
    def _to_input(self) -> FloatArray:
        return np.linalg.inv(np.linalg.cholesky(self._offset_costs)).transpose(0, 2, 1)

    @cached_property
    def _whiten(self) -> FloatArray:
        return np.where(self._is_blind[:, None, None], 0.0, np.linalg.inv(np.linalg.cholesky(self._covariances)))
