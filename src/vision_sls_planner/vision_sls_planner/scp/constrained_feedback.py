"""The best feedback at given prices of tube width, solved through its dual.

    minimise over causal Q    |Q|² + sum of price[r] * width(R0[r] + U[r] Q V)
    maximise over Y           <Y, R0> - |Q(Y)|²,   Q(Y) = -causal(Uᵀ Y Vᵀ) / 2,   |Y[r]| <= price[r]

Accelerated projected gradient climbs the dual, and the gap between the two says when to stop. It runs in single
precision: the result is only a proposal, whose tubes are computed afresh.
"""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.constraints import rows_of
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.stopwatch import Stopwatch

_MAX_ROWS = 600
_MAX_OPERATIONS = 2e10
_CHECK_EVERY = 5


@dataclass(frozen=True, eq=False)
class Proposal:
    """A correction, what it saves against the iterate's own at these prices, and the most that any could."""

    correction: FloatArray
    saving: float
    most_saving: float


class ConstrainedFeedback:
    """Solves a series of these problems. Prices change little between them, so each begins where the last ended."""

    def __init__(self, watch: Stopwatch, share: float = 0.2, max_iterations: int = 100) -> None:
        self._watch, self._share, self._max_iterations = watch, share, max_iterations
        self._last: dict[int, FloatArray] = {}

    def solve(self, iterate: Iterate, prices: FloatArray, tolerance: float, caution: float = 0.0) -> Proposal:
        """Solve to a duality gap well under `tolerance`, or of a share of the saving if that is more.

        `caution` weighs the squared distance from the iterate's own correction. Prices say nothing of the rows that
        do not bind yet, and a long step would widen those.
        """
        current = iterate.design.correction
        if not 0 < (prices * iterate.tubes.widths).sum() < np.inf:
            if current is None:
                return Proposal(np.zeros(0), 0.0, 0.0)
            return Proposal(0 * current, *[float(np.vdot(current, current))] * 2)
        # Completing the square leaves the same problem, about another centre and at lower prices.
        center = None if current is None or not caution else caution / (1 + caution) * current
        problem = _Dual(iterate, prices / (1 + caution), center)
        best: FloatArray = (
            np.zeros_like(problem.causal)
            if current is None
            else (current / (1 + caution) / problem.unit).astype(np.float32)
        )
        worth = (1 + caution) * problem.unit**2
        start = upper = problem.primal(best)
        lower, momentum = 0.0, 1.0
        Y = ahead = np.zeros_like(problem.R0)
        for row, key in zip(Y, problem.keys, strict=True):
            if key in self._last and self._last[key].shape == row.shape:
                row[:] = self._last[key]

        if current is None:
            # The prices' whole pull on LQG bounds what they can gain. Often that settles it at once.
            pull = float(np.square(problem.correction(problem.project(1e12 * problem.R0))).sum())
            if worth * pull <= tolerance:
                return Proposal(np.zeros(best.shape), 0.0, worth * pull)

        for iteration in range(1, min(self._max_iterations, problem.affordable_iterations) + 1):
            Q = problem.correction(ahead)
            response = problem.response(Q)
            if iteration % _CHECK_EVERY == 0:
                if (value := problem.primal(Q, response)) < upper:
                    best, upper = Q, value
                lower = max(lower, float(np.vdot(Y, problem.R0) - np.square(problem.correction(Y)).sum()))
                if (
                    upper - lower <= max(tolerance / 4 / worth / (1 + caution), self._share * (start - upper))
                    or self._watch.expired
                ):
                    break
            response *= problem.steps
            response += ahead
            previous, Y = Y, problem.project(response)
            momentum, before = (1 + (1 + 4 * momentum**2) ** 0.5) / 2, momentum
            ahead = Y - previous
            ahead *= (before - 1) / momentum
            ahead += Y
        self._last = dict(zip(problem.keys, Y, strict=True))
        correction = problem.unit * best.astype(float) + (0 if center is None else center)
        return Proposal(correction, worth * (start - upper), worth * (1 + caution) * (start - lower))


class _Dual:
    """The problem's data on the rows that matter, scaled so that every price is 1 and the cost is near 1."""

    def __init__(self, iterate: Iterate, prices: FloatArray, center: FloatArray | None) -> None:
        feedback, noise, normals = iterate.feedback, iterate.tubes.noise, iterate.constraints.normals
        T, _, nu, ny = feedback.dynamics.sizes
        worth = (prices * iterate.tubes.widths).ravel()
        order = np.argsort(-worth)[:_MAX_ROWS]
        order = order[np.cumsum(worth[order]) - worth[order] < 0.9995 * worth.sum()]
        self.keys: list[int] = sorted(order.tolist())
        steps, rows = np.unravel_index(self.keys, prices.shape)
        self.unit = float(np.sqrt(worth.sum()))

        base = iterate.response if iterate.design.correction is None else feedback.response(center)
        R0, U = np.zeros((len(rows), len(noise.sizes))), np.zeros((len(rows), T * nu))
        for k in np.unique(steps):
            here = steps == k
            R0[here, : base[k].shape[1]] = rows_of(base[k], normals[k])[rows[here]]
            U[here] = rows_of(feedback.U[k], normals[k])[rows[here]]
        weights = prices[steps, rows, None] / self.unit

        # Columns in balls come first, and then those in a box.
        boxed = noise.remainder + noise.is_box * noise.sizes
        self._ball_count = 0 if noise.is_box else len(noise.sizes)
        columns = np.r_[np.arange(self._ball_count), np.flatnonzero(boxed)]
        widths = np.r_[noise.sizes[: self._ball_count], boxed[boxed > 0]]
        self._block_starts, self._block_sizes = noise.block_starts, noise.block_sizes
        self.R0 = _single(R0[:, columns] * widths * (weights / self.unit))
        self._U, self._V = _single(U * weights), _single(feedback.V[:, columns] * widths)
        self.causal: FloatArray = np.tri(T, k=-1, dtype=np.float32).repeat(nu, axis=0).repeat(ny, axis=1)

        # The sums of a Gram matrix's sizes lie above it, so each row gets a step of its own that is safe.
        curvature = np.abs(self._U @ self._U.T).sum(axis=1, keepdims=True) * _squared_norm(self._V) / 2
        self.steps = 1 / np.maximum(curvature, 1e-12)
        operations = 4 * len(rows) * T * ny * (T * nu + len(columns))
        self.affordable_iterations = max(int(_MAX_OPERATIONS / operations), 2 * _CHECK_EVERY)

    def correction(self, Y: FloatArray) -> FloatArray:
        return -0.5 * self.causal * self._product(self._U.T, Y, self._V.T)

    def response(self, Q: FloatArray) -> FloatArray:
        return self.R0 + self._product(self._U, Q, self._V)

    def primal(self, Q: FloatArray, response: FloatArray | None = None) -> float:
        response = self.response(Q) if response is None else response
        in_balls = self._norms(response).sum() if self._ball_count else 0.0
        return float(np.square(Q).sum() + in_balls + np.abs(response[:, self._ball_count :]).sum())

    def project(self, Y: FloatArray) -> FloatArray:
        if self._ball_count:
            Y[:, : self._ball_count] /= np.maximum(self._norms(Y), 1).repeat(self._block_sizes, axis=1)
        return np.clip(Y, -1, 1, out=Y)

    def _norms(self, rows: FloatArray) -> FloatArray:
        return np.sqrt(np.add.reduceat(rows[:, : self._ball_count] ** 2, self._block_starts, axis=1))

    def _product(self, left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
        return np.linalg.multi_dot([left, middle, right])


def _single(matrix: FloatArray) -> FloatArray:
    # Responses decay into denormal numbers, and products of those are a hundred times slower.
    return np.where(np.abs(matrix) > 1e-9 * np.abs(matrix).max(initial=0), matrix, 0).astype(np.float32)


def _squared_norm(matrix: FloatArray) -> float:
    """The square of the largest singular value, by power iteration, with a margin for stopping early."""
    vector: FloatArray = np.ones(len(matrix), np.float32)
    size = 1.0
    for _ in range(10):
        vector = matrix @ (vector @ matrix) / size
        size = max(float(np.linalg.norm(vector)), 1e-12)
    return 1.1 * size
