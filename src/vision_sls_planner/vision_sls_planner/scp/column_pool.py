"""The feedback corrections that the QP may mix in (Dantzig-Wolfe).

Widths are convex in the correction, so a mix is no wider than the same mix of its parts' widths.
"""

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_planner.scp.constrained_feedback import ConstrainedFeedback
from vision_sls_planner.scp.duals import Prices
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.scp.trajectory_qp import MIXES, Mixing, Quadratic
from vision_sls_planner.stopwatch import Stopwatch

# More than this, and steps shrink faster than the prices settle.
_MOST_CAUTION = 4.0


class Offers:
    """The last few corrections that were proposed, or that the QP last had a use for."""

    def __init__(self, watch: Stopwatch) -> None:
        self._corrections: list[FloatArray] = []
        self._pricing = ConstrainedFeedback(watch)
        self._unclaimed, self._last_stake = np.inf, 0.0
        self._caution, self._is_fresh = 0.0, False

    def propose(self, iterate: Iterate, prices: Prices, negligible: float) -> None:
        """Offer the best correction at these prices, in place of the least useful, unless it saves too little."""
        stake = _most_at_stake(iterate, prices)
        if stake <= negligible or not iterate.feedback.takes_corrections:
            self._unclaimed = self._last_stake = 0.0
            return
        # Small prices gain by their square. If the last ones gained nothing, ones much like them will not either.
        if not self._corrections and self._unclaimed * stake**2 < negligible / 2 * self._last_stake**2:
            return
        self._last_stake = stake
        proposal = self._pricing.solve(iterate, prices.rows, negligible, self._caution)
        self._unclaimed = proposal.most_saving
        self._is_fresh = proposal.saving * (1 + self._caution) > negligible / 4
        if self._is_fresh:
            self._corrections = [proposal.correction, *self._corrections[: MIXES - 1]]

    def is_spent(self, iterate: Iterate, prices: Prices, negligible: float) -> bool:
        """Whether no correction could save more than a negligible cost."""
        return self._unclaimed <= negligible or _most_at_stake(iterate, prices) <= negligible

    def mixing(self, iterate: Iterate) -> Mixing:
        """What a move from the iterate's correction to each offer would do, along the iterate's trajectory."""
        if self._corrections and not iterate.feedback.takes_corrections:
            self._corrections = []
        count = len(self._corrections)
        size = MIXES if count else 0  # One size of QP serves any number of offers. Unused places only cost.
        widths, gradient, hessian = np.zeros((*iterate.tubes.widths.shape, size)), np.ones(size), np.eye(size)
        if count:
            for i, correction in enumerate(self._corrections):
                widths[..., i] = iterate.tubes_of(iterate.feedback.response(correction)).widths - iterate.tubes.widths
            current = self._current(iterate).ravel()
            moves = np.array([correction.ravel() - current for correction in self._corrections])
            gradient[:count], hessian[:count, :count] = 2 * moves @ current, 2 * moves @ moves.T
        return Mixing(widths, Quadratic(gradient, hessian))

    def take(self, iterate: Iterate, mix: FloatArray) -> FloatArray | None:
        """The iterate's correction, moved towards the offers by these shares."""
        if not self._corrections:
            return iterate.design.correction
        current, shares = self._current(iterate), mix[: len(self._corrections)]
        mixed = current + sum(share * (offer - current) for share, offer in zip(shares, self._corrections, strict=True))
        if self._is_fresh and shares[0] < 0.2:
            self._caution = min(3 * self._caution + 1, _MOST_CAUTION)
        elif self._is_fresh and shares[0] > 0.7:
            self._caution /= 2
        self._is_fresh = False
        self._corrections = [self._corrections[i] for i in np.argsort(shares < 1e-5, kind="stable")]
        return mixed

    def _current(self, iterate: Iterate) -> FloatArray:
        correction = iterate.design.correction
        return np.zeros_like(self._corrections[0]) if correction is None else correction


def _most_at_stake(iterate: Iterate, prices: Prices) -> float:
    """No correction can do better than to cost nothing, and take the whole width off every row that binds."""
    correction = iterate.design.correction
    return float(
        (prices.multipliers * iterate.tubes.widths).sum()
        + (0 if correction is None else np.vdot(correction, correction))
    )
