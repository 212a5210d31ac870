"""The best feedback at given duals μ of the tubes' widths: column generation's pricing problem.

    minimise over causal Q    |Q|² + sum of μ[r] * width(R0[r] + U[r] Q V)
    maximise over Y           <Y, R0> - |Q(Y)|²,   Q(Y) = -causal(Uᵀ Y Vᵀ) / 2,   |Y[r]| <= μ[r]

Accelerated projected gradient climbs the second, and the gap between the two says when to stop. It runs in single
precision: the result is only a proposal, whose tubes are computed afresh.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vision_sls_core.numerics.kernels.lqg import sweep_single
from vision_sls_core.numerics.kernels.tubes import chosen_rows
from vision_sls_core.util.arrays import FloatArray, IntArray
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.settings import ColumnSettings
from vision_sls_planner.stopwatch import Stopwatch

_BLOCK_ROWS = 96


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
        self._last: tuple[IntArray, FloatArray] | None = None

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
        if self._last is not None and self._last[1].shape[:-1] == Y.shape[:-1]:
            _, now, then = np.intersect1d(problem.keys, self._last[0], return_indices=True)
            Y[..., now] = self._last[1][..., then]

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
            ahead = previous
            ahead -= Y
            ahead *= (1 - before) / momentum
            ahead += Y
        self._last = problem.keys, Y
        correction = problem.unit * best.astype(float) + (0 if center is None else center)
        return Proposal(correction, worth * (start - upper), worth * stiffness * (start - lower))


class _PricingProblem:
    """The problem's data on the rows that matter, scaled so that every dual is 1 and the cost is near 1.

    A response, and so Y, has the shape (parts, T + 1, nx + ny, rows), by the stages of `Feedback.innovation_stages`.
    The noise has a part in balls, a part in a box, or both in that order.
    """

    def __init__(
        self, iterate: Iterate, duals: FloatArray, center: FloatArray | None, settings: ColumnSettings
    ) -> None:
        feedback, noise, directions = iterate.feedback, iterate.tubes.noise, iterate.constraints.directions
        T, nx, nu, ny = self._sizes = feedback.dynamics.sizes
        worth = (duals * iterate.tubes.widths).ravel()
        order = np.argsort(-worth)[: settings.max_rows]
        self.keys = np.sort(order[np.cumsum(worth[order]) - worth[order] < settings.priced_share * worth.sum()])
        steps, rows = np.unravel_index(self.keys, duals.shape)
        self.unit = float(np.sqrt(worth.sum()))
        self._firsts = np.searchsorted(steps, np.arange(T + 1))  # No earlier row feels a stage's noise.
        # Nor does a row feel a later offset, so each block of rows needs only a corner of Q.
        ends = [*range(_BLOCK_ROWS, len(rows), _BLOCK_ROWS), len(rows)]
        self._blocks = [
            (slice(first, end), slice((steps[end - 1] + 1) * nu), slice(steps[end - 1] * ny))
            for first, end in itertools.pairwise([0, *ends])
        ]

        base = iterate.response if iterate.variables.correction is None else feedback.response(center)
        R0, U = chosen_rows(base.packed, directions, nx, ny, steps, rows), np.zeros((len(rows), T * nu))
        is_own = rows < nx + nu
        U[is_own], k, plane = feedback.U[steps[is_own], rows[is_own]], steps[~is_own], rows[~is_own] - nx - nu
        U[~is_own] = (directions[k, plane, None] @ feedback.U[k])[:, 0]
        weights = duals[steps, rows] / self.unit
        self._U = _single(U * weights[:, None])

        self._has_balls = not noise.is_box
        parts = [noise.sizes + noise.remainder] if noise.is_box else [noise.sizes, noise.remainder]
        parts = parts[: 1 + parts[-1].any()]
        widths = np.array([self._by_stage(part) for part in parts])
        R0 *= weights[:, None] / self.unit
        self.R0 = np.array([self._by_stage(_single(R0 * part).T) for part in parts])
        stages = feedback.innovation_stages[None].repeat(len(widths), axis=0)
        stages[..., nx:] *= widths[:, :, None]
        # The estimate's error is measured in a typical width, so that every number of the recursion is near 1.
        stages[:, :, :nx] /= widths.max()
        stages[..., :nx] *= widths.max()
        self._stages = _single(stages)
        self._transposed = np.ascontiguousarray(self._stages.swapaxes(2, 3))
        self.causal: FloatArray = np.tri(T, k=-1, dtype=np.float32).repeat(nu, axis=0).repeat(ny, axis=1)
        operations = 2 * len(rows) * (2 * self.causal.size + self._stages.size)
        self.affordable_iterations = max(int(settings.max_operations / operations), 2 * settings.gap_interval)

    @cached_property
    def steps(self) -> FloatArray:
        """The sums of a Gram matrix's sizes lie above it, so each row gets a step of its own that is safe."""
        curvature = np.abs(self._U @ self._U.T).sum(axis=1) * self._squared_norm_of_v() / 2
        return 1 / np.maximum(curvature, 1e-12)

    def correction(self, Y: FloatArray) -> FloatArray:
        innovations, Q = self._v_times(Y, self._firsts), np.zeros_like(self.causal)
        for rows, offsets, seen in self._blocks:
            Q[offsets, seen] += self._U[rows, offsets].T @ innovations[seen, rows].T
        return -0.5 * self.causal * Q

    def response(self, Q: FloatArray) -> FloatArray:
        innovations = np.zeros((Q.shape[1], len(self._U)), np.float32)
        for rows, offsets, seen in self._blocks:
            innovations[seen, rows] = Q[offsets, seen].T @ self._U[rows, offsets].T
        response = self._v_transposed_times(innovations, self._firsts)
        response += self.R0
        return response

    def primal(self, Q: FloatArray, response: FloatArray | None = None) -> float:
        response = self.response(Q) if response is None else response
        in_balls = sum(np.linalg.norm(ball, axis=1).sum() for ball in self._balls(response))
        return float(np.square(Q).sum() + in_balls + np.abs(response[int(self._has_balls) :]).sum())

    def project(self, Y: FloatArray) -> FloatArray:
        for ball in self._balls(Y):
            ball /= np.maximum(np.linalg.norm(ball, axis=1, keepdims=True), 1)
        return Y.clip(-1, 1, out=Y)

    def _balls(self, response: FloatArray) -> list[FloatArray]:
        """Views of each stage's process noise and observation error, if those lie in balls."""
        nx = self._sizes[1]
        return [response[0, :, :nx], response[0, :, nx:]] if self._has_balls else []

    def _by_stage(self, columns: FloatArray) -> FloatArray:
        """Something for each column of a response, along the first axis."""
        T, nx, _, ny = self._sizes
        padded = np.concatenate([columns[:nx], np.zeros((ny, *columns.shape[1:]), columns.dtype), columns[nx:]])
        return padded.reshape(T + 1, nx + ny, *columns.shape[1:])

    def _v_times(self, noise: FloatArray, firsts: IntArray) -> FloatArray:
        """Shape (T ny, rows)."""
        parts = [sweep_single(stages, part, firsts, False) for stages, part in zip(self._stages, noise, strict=True)]
        return sum(parts[1:], parts[0])[1:].reshape(-1, noise.shape[-1])

    def _v_transposed_times(self, innovations: FloatArray, firsts: IntArray) -> FloatArray:
        T, _, _, ny = self._sizes
        inputs = np.zeros((T + 1, ny, innovations.shape[1]), np.float32)
        inputs[1:] = innovations.reshape(T, ny, -1)
        parts = [sweep_single(stages, inputs, firsts, True) for stages in self._transposed]
        return np.array(parts) if len(parts) > 1 else parts[0][None]

    def _squared_norm_of_v(self) -> float:
        """The square of the largest singular value, by power iteration, with a margin for stopping early."""
        vector: FloatArray = np.ones((self.causal.shape[1], 1), np.float32)
        size, from_the_start = 1.0, 0 * self._firsts
        for _ in range(10):
            vector = self._v_times(self._v_transposed_times(vector, from_the_start), from_the_start) / size
            size = max(float(np.linalg.norm(vector)), 1e-12)
        return 1.1 * size


def _single(matrix: FloatArray) -> FloatArray:
    # Responses decay into denormal numbers, and products of those are a hundred times slower.
    single = matrix.astype(np.float32, order="C")
    sizes = np.abs(single)
    single *= sizes > 1e-9 * sizes.max(initial=0)
    return single
