"""The best feedback at given duals μ of the tubes' widths: column generation's pricing problem.

    minimise over causal Q    |Q|² + sum of μ[r] * width(R0[r] + U[r] Q V)
    maximise over Y           <Y, R0> - |Q(Y)|²,   Q(Y) = -causal(Uᵀ Y Vᵀ) / 2,   |Y[r]| <= μ[r]

Accelerated projected gradient climbs the second, and the gap between the two says when to stop. It runs in single
precision: the result is only a proposal, whose tubes are computed afresh.
"""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.numerics.kernels.tubes import chosen_rows
from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.settings import ColumnSettings
from vision_sls_planner.stopwatch import Stopwatch


@dataclass(frozen=True, eq=False)
class Proposal:
    """A correction, what it saves against the iterate's own at these duals, and the most that any could."""

    correction: FloatArray
    saving: float
    max_saving: float


class ConstrainedFeedback:
    """Solves a series of these problems. Duals change little between them, so each begins where the last ended."""

    def __init__(self, settings: ColumnSettings, watch: Stopwatch) -> None:
        self._settings, self._watch = settings, watch
        self._last: dict[int, FloatArray] = {}

    def solve(self, iterate: Iterate, duals: FloatArray, tolerance: float, proximal_weight: float = 0.0) -> Proposal:
        """Solve to a duality gap well under `tolerance`, or of a share of the saving if that is more.

        `proximal_weight` is on the squared distance from the iterate's own correction. Duals say nothing of the rows
        that do not bind yet, and a long step would widen those.
        """
        settings, current = self._settings, iterate.variables.correction
        if not 0 < (duals * iterate.tubes.widths).sum() < np.inf:
            if current is None:
                return Proposal(np.zeros(0), 0.0, 0.0)
            return Proposal(0 * current, *[float(np.vdot(current, current))] * 2)
        # Completing the square leaves the same problem, about another centre and at lower duals.
        stiffness = 1 + proximal_weight
        center = None if current is None or not proximal_weight else proximal_weight / stiffness * current
        problem = _PricingProblem(iterate, duals / stiffness, center, settings)
        best: FloatArray = (
            np.zeros_like(problem.causal)
            if current is None
            else (current / stiffness / problem.unit).astype(np.float32)
        )
        worth = stiffness * problem.unit**2
        start = upper = problem.primal(best)
        lower, momentum = 0.0, 1.0
        Y = ahead = np.zeros_like(problem.R0)
        for row, key in zip(Y, problem.keys, strict=True):
            if key in self._last and self._last[key].shape == row.shape:
                row[:] = self._last[key]

        if current is None:
            # The duals' whole pull on LQG bounds what they can gain. Often that settles it at once.
            pull = float(np.square(problem.correction(problem.project(1e12 * problem.R0))).sum())
            if worth * pull <= tolerance:
                return Proposal(np.zeros(best.shape), 0.0, worth * pull)

        for iteration in range(1, min(settings.max_iterations, problem.affordable_iterations) + 1):
            Q = problem.correction(ahead)
            response = problem.response(Q)
            if iteration % settings.gap_interval == 0:
                if (value := problem.primal(Q, response)) < upper:
                    best, upper = Q, value
                lower = max(lower, float(np.vdot(Y, problem.R0) - np.square(problem.correction(Y)).sum()))
                enough = max(
                    settings.absolute_gap * tolerance / worth / stiffness, settings.relative_gap * (start - upper)
                )
                if upper - lower <= enough or self._watch.expired:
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
        return Proposal(correction, worth * (start - upper), worth * stiffness * (start - lower))


class _PricingProblem:
    """The problem's data on the rows that matter, scaled so that every dual is 1 and the cost is near 1."""

    def __init__(
        self, iterate: Iterate, duals: FloatArray, center: FloatArray | None, settings: ColumnSettings
    ) -> None:
        feedback, noise, directions = iterate.feedback, iterate.tubes.noise, iterate.constraints.directions
        T, nx, nu, ny = feedback.dynamics.sizes
        worth = (duals * iterate.tubes.widths).ravel()
        order = np.argsort(-worth)[: settings.max_rows]
        order = order[np.cumsum(worth[order]) - worth[order] < settings.priced_share * worth.sum()]
        self.keys: list[int] = sorted(order.tolist())
        steps, rows = np.unravel_index(self.keys, duals.shape)
        self.unit = float(np.sqrt(worth.sum()))

        base = iterate.response if iterate.variables.correction is None else feedback.response(center)
        R0, U = chosen_rows(base.packed, directions, nx, ny, steps, rows), np.zeros((len(rows), T * nu))
        is_own = rows < nx + nu
        U[is_own], k, plane = feedback.U[steps[is_own], rows[is_own]], steps[~is_own], rows[~is_own] - nx - nu
        U[~is_own] = (directions[k, plane, None] @ feedback.U[k])[:, 0]
        weights = duals[steps, rows, None] / self.unit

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
        self.affordable_iterations = max(int(settings.max_operations / operations), 2 * settings.gap_interval)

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
