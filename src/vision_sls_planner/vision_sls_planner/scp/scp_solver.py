"""Sequential convex programming from one first guess."""

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.certificate import ROUNDING
from vision_sls_core.constraints import constraints_along
from vision_sls_core.scenario import Scenario
from vision_sls_planner.options import Options
from vision_sls_planner.scp.column_pool import Offers
from vision_sls_planner.scp.duals import Prices
from vision_sls_planner.scp.iterate import Design, Iterate, roll_out
from vision_sls_planner.scp.local_cost import LocalCost
from vision_sls_planner.scp.trajectory_qp import Mixing, QpCache, Step
from vision_sls_planner.stopwatch import Stopwatch

_MAX_ITERATIONS = 60
# The QP sees tubes as they were. It stays this share of each row's scale inside, so that the new ones fit too.
_LEAST_BACK_OFF, _MOST_BACK_OFF = 2e-5, 2e-3
_LEAST_DAMPING = 1e-6
_CREEPING_DAMPING = 100.0


class Descent:
    """Improves a design. `best` is the cheapest iterate that fits, or else the one that comes nearest.

    Unless it `is_direct`, it is drawn to where the error bound is small, if the method is.
    """

    def __init__(
        self, scenario: Scenario, design: Design, options: Options, qps: QpCache, watch: Stopwatch, is_direct: bool
    ) -> None:
        self._scenario, self._options, self._qps, self._watch = scenario, options, qps, watch
        self.best = self._iterate = Iterate(scenario, design, watch)
        constraints = constraints_along(scenario, design.points)
        self._scales = constraints.scales
        self._backs_off = constraints.upper - constraints.lower > 4 * _MOST_BACK_OFF * self._scales
        self._backs_off[0, : scenario.model.state_size] = False
        self.seeks = options.seeks_information and not (is_direct or scenario.sensor.error_bound.is_constant)

        self._costates: FloatArray = np.zeros((scenario.horizon, scenario.model.state_size))
        self._prices = Prices(self.best, np.zeros_like(self._scales))
        self._offers = Offers(watch)
        self._penalty, self._damping, self._back_off = 0.0, _LEAST_DAMPING, _LEAST_BACK_OFF
        self._gain = np.inf
        self.best.shrink()

    @property
    def cost(self) -> float:
        """That of the best iterate."""
        return self.rank[1]

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: how far the best iterate is from fitting, and then its cost."""
        return self._rank(self.best)

    @property
    def fits(self) -> bool:
        """Whether the best iterate keeps every constraint that the method asks it to."""
        return self.rank[0] == 0

    @property
    def is_acceptable(self) -> bool:
        """Whether it makes a plan. A baseline promises nothing, so its trajectory alone has to fit."""
        return self.fits or (self._options.method != "sls" and bool(self.best.constraints.room.min() >= -ROUNDING))

    def run(self, tolerance: float, narrows: bool) -> None:
        """Iterate until a step gains less than this share of the cost. With `narrows`, feedback may leave LQG."""
        if not self._is_done(tolerance, narrows):
            self._run(tolerance, narrows)
        self._shrink()

    def creep(self, tolerance: float) -> None:
        """Work off a small violation in short steps, at one price, for as long as it shrinks.

        The QP holds the tubes fixed. Where there is almost no room, a full step changes them by more than it gains.
        """
        nearest, stalled = self.rank[0], 0
        while not self.fits and stalled < 4 and self._watch.begin_iteration():
            self._penalty, self._damping = 10 * self._iterate.cost, _CREEPING_DAMPING
            self._advance(tolerance, self._options.narrows)
            stalled += 1
            if self.rank[0] < 0.9 * nearest:
                nearest, stalled = self.rank[0], 0
        self._shrink()

    def _shrink(self) -> None:
        for iterate in (self.best, self._iterate, self._prices.iterate):  # Other descents need the memory now.
            iterate.shrink()

    def _run(self, tolerance: float, narrows: bool) -> None:
        self._penalty, self._damping = 10 * self._worth(), min(self._damping, 1e-2)
        # Without narrowing, a violation that stays is soon left for the narrowing to mend.
        patience = 6 if narrows or not self._options.narrows else 2
        nearest, cheapest, stalled = self.rank[0], self.cost if self.fits else np.inf, 0
        for _ in range(_MAX_ITERATIONS):
            if not self._watch.begin_iteration():
                return
            self._advance(tolerance, narrows)
            stalled += 1
            if self.rank[0] < 0.95 * nearest:
                nearest, stalled = self.rank[0], 0
            if self.fits and (cost := self._rank(self._iterate)[1]) < (1 - 2 * tolerance) * cheapest:
                cheapest, stalled = cost, 0
            if self._is_done(tolerance, narrows) or stalled >= patience:
                return

    def _advance(self, tolerance: float, narrows: bool) -> None:
        iterate, watch, worth = self._iterate, self._watch, self._worth()
        with watch.phase("prices"):
            cost = LocalCost(iterate, self._prices.errors if self.seeks else None)
        with watch.phase("constrained feedback"):
            if narrows:
                self._offers.propose(iterate, self._prices, tolerance * iterate.cost * (1 if self.fits else 1e-3))
            mixing = self._offers.mixing(iterate)
        with watch.phase("qp"):
            damping = self._damping * worth / self._scenario.horizon / self._scales[0, : iterate.points.shape[1]] ** 2
            quadratic = cost.quadratic(self._costates, damping)
            widths = self._widths(iterate) + self._back_off * self._scales * self._backs_off
            step = self._qps.solve(iterate, widths, quadratic, mixing, self._penalty, watch.remaining)
        if step is None:
            self._damping, self._penalty = max(10 * self._damping, 1e-2), self._penalty / 2
            return

        change = quadratic(step.points) + mixing.cost(step.mix)
        restoring = float((step.multipliers * np.maximum(widths - iterate.constraints.room, 0)).sum())
        # What feedback gains counts against the whole cost. The trajectory's own share may be a sliver of that.
        self._gain = (restoring - change) / (iterate.cost if step.mix.size else worth)
        self._costates, self._prices = step.costates, Prices(iterate, step.multipliers * self._options.tightens)
        if self._is_done(tolerance, narrows):
            return

        with watch.phase("line search"):
            points, share = self._line_search(cost, step, mixing, change)
        # The predictor is redesigned for the new remainder, until that would only unsettle the tubes.
        keeps_design = iterate.design.remainder is not None and (self._gain < tolerance or step.mix.size)
        remainder = iterate.design.remainder if keeps_design else iterate.tubes.noise.remainder
        design = Design(points, remainder, self._offers.take(iterate, share * step.mix))
        self._iterate = Iterate(self._scenario, design, watch)
        self.best = min(self.best, self._iterate, key=self._rank)
        self._adapt(step, share, is_settled=self._gain < tolerance)

    def _adapt(self, step: Step, share: float, is_settled: bool) -> None:
        """Set the next step's damping, its price of a violation, and its distance from the constraints."""
        self._damping = (
            max(self._damping / 3, _LEAST_DAMPING) if share == 1 else min(max(2 * self._damping, 1e-2) / share, 1e4)
        )
        if is_settled:
            self._damping = min(max(10 * self._damping, 0.1), 1e4)
        if step.slacks.max() > self._back_off + 1e-7:
            self._penalty, self._back_off = (
                min(4 * self._penalty, 1e4 * self._iterate.cost + self._worth()),
                _LEAST_BACK_OFF,
            )
        else:
            wanted = max(self._violation(self._iterate), self._back_off / 3)
            self._back_off = float(np.clip(wanted, _LEAST_BACK_OFF, _MOST_BACK_OFF))

    def _is_done(self, tolerance: float, narrows: bool) -> bool:
        if not (self._gain < tolerance and self._violation(self._iterate) == 0):
            return False
        return not narrows or self._offers.is_spent(self._iterate, self._prices, tolerance * self._iterate.cost)

    def _line_search(self, cost: LocalCost, step: Step, mixing: Mixing, change: float) -> tuple[FloatArray, float]:
        """The longest part of the step that lowers cost plus violation, as the model really drives it."""
        iterate = self._iterate
        price = min(2 * (step.multipliers * self._scales).sum(axis=1).max(), self._penalty)

        def merit(points: FloatArray, share: float) -> float:
            widths = self._widths(iterate) + share * mixing.widths @ step.mix
            excess = ((widths - iterate.room_along(points)) / self._scales).max(axis=1)
            return cost(points) + mixing.cost(share * step.mix) + price * float(np.maximum(excess, 0).sum())

        before = merit(iterate.points, 0.0)
        allowed = before + max(change, 0.0) + 1e-9 * abs(before)  # Backing off may cost something.
        for share in (1.0, 0.5, 0.25, 0.1, 0.02):
            points = roll_out(self._scenario, iterate.points + share * step.points, iterate.feedback.K)
            if merit(points, share) <= allowed:
                return points, share
        return iterate.points, share

    def _worth(self) -> float:
        """The part of the cost that the trajectory's step can change."""
        iterate = self._iterate
        return max(iterate.cost if self.seeks else iterate.trajectory_cost, 1e-6 * iterate.cost, 1e-6)

    def _widths(self, iterate: Iterate) -> FloatArray:
        return iterate.tubes.widths if self._options.tightens else np.zeros_like(self._scales)

    def _violation(self, iterate: Iterate) -> float:
        excess = self._widths(iterate) - iterate.constraints.room
        return 0.0 if excess.max() <= ROUNDING / 2 else float(np.nan_to_num((excess / self._scales).max(), nan=np.inf))

    def _rank(self, iterate: Iterate) -> tuple[float, float]:
        return self._violation(iterate), iterate.cost if self._options.seeks_information else iterate.trajectory_cost
