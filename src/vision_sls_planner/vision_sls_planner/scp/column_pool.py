"""Column generation (Dantzig-Wolfe) for the feedback: each column is a correction, and the QP combines them.

Widths are convex in the correction, so a convex combination is no wider than that of its parts' widths.
"""

import numpy as np

from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.scp.constrained_feedback import ConstrainedFeedback
from vision_sls_planner.scp.duals import Duals
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.scp.trajectory_qp import Columns, Quadratic
from vision_sls_planner.settings import ColumnSettings
from vision_sls_planner.stopwatch import Stopwatch


class ColumnPool:
    """A few corrections, newest first, but for those that the last QP had no use for."""

    def __init__(self, settings: ColumnSettings, watch: Stopwatch) -> None:
        self._settings, self._pricing = settings, ConstrainedFeedback(settings, watch)
        self._corrections: list[FloatArray] = []
        self._max_saving, self._last_bound = np.inf, 0.0
        self._proximal_weight, self._has_new_column = 0.0, False

    def generate(self, iterate: Iterate, duals: Duals, negligible: float) -> None:
        """Add the best correction at these duals in place of the last in the pool, unless it saves too little."""
        settings, bound = self._settings, _bound_on_saving(iterate, duals)
        if bound <= negligible or not iterate.feedback.takes_corrections:
            self._max_saving = self._last_bound = 0.0
            return
        # Small duals save by their square. If the last ones saved nothing, ones much like them will not either.
        least = settings.min_expected_saving * negligible
        if not self._corrections and self._max_saving * bound**2 < least * self._last_bound**2:
            return
        proposal = self._pricing.solve(iterate, duals.rows, negligible, self._proximal_weight)
        self._max_saving, self._last_bound = proposal.max_saving, bound
        self._has_new_column = proposal.saving * (1 + self._proximal_weight) > settings.min_saving * negligible
        if self._has_new_column:
            self._corrections = [proposal.correction, *self._corrections][: settings.pool_size]

    def is_exhausted(self, iterate: Iterate, duals: Duals, negligible: float) -> bool:
        """Whether no correction could save more than a negligible cost."""
        return self._max_saving <= negligible or _bound_on_saving(iterate, duals) <= negligible

    def columns(self, iterate: Iterate) -> Columns:
        """What a move from the iterate's correction to each of the pool's would do, along the iterate's trajectory."""
        if self._corrections and not iterate.feedback.takes_corrections:
            self._corrections = []
        count = len(self._corrections)
        size = self._settings.pool_size if count else 0  # One size of QP serves any count. Unused places only cost.
        widths, gradient, hessian = np.zeros((*iterate.tubes.widths.shape, size)), np.ones(size), np.eye(size)
        if count:
            for i, correction in enumerate(self._corrections):
                widths[..., i] = iterate.tubes_of(iterate.feedback.response(correction)).widths - iterate.tubes.widths
            current = self._current(iterate).ravel()
            moves = np.array([correction.ravel() - current for correction in self._corrections])
            gradient[:count], hessian[:count, :count] = 2 * moves @ current, 2 * moves @ moves.T
        return Columns(widths, Quadratic(gradient, hessian))

    def combine(self, iterate: Iterate, weights: FloatArray) -> FloatArray | None:
        """The iterate's correction, moved towards the pool's by these weights."""
        if not self._corrections:
            return iterate.variables.correction
        if self._has_new_column:
            self._adapt_proximal_weight(weights[0])
        self._has_new_column, current = False, self._current(iterate)
        moves = (weight * (each - current) for weight, each in zip(weights, self._corrections, strict=False))
        combined = current + sum(moves)
        is_unused = weights[: len(self._corrections)] < self._settings.unused_weight
        self._corrections = [self._corrections[i] for i in np.argsort(is_unused, kind="stable")]
        return combined

    def _adapt_proximal_weight(self, newest_weight: float) -> None:
        """A column that the QP has little use for went too far, and widened rows that had no dual yet."""
        settings = self._settings
        if newest_weight < settings.poor_weight:
            raised = settings.proximal_increase * self._proximal_weight + 1
            self._proximal_weight = min(raised, settings.max_proximal_weight)
        elif newest_weight > settings.good_weight:
            self._proximal_weight /= settings.proximal_decrease

    def _current(self, iterate: Iterate) -> FloatArray:
        correction = iterate.variables.correction
        return np.zeros_like(self._corrections[0]) if correction is None else correction


def _bound_on_saving(iterate: Iterate, duals: Duals) -> float:
    """No correction can do better than to cost nothing, and take the whole width off every row that binds."""
    correction = iterate.variables.correction
    return float(
        (duals.multipliers * iterate.tubes.widths).sum()
        + (0 if correction is None else np.vdot(correction, correction))
    )
