"""Which problem SCP solves, and so how one iterate compares with another."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vision_sls_core.plans.certificate import ROUNDING
from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.lqg.observation_bounds import excess_blindness
from vision_sls_planner.scp.iterate import Iterate

# Keeps the damping and the penalty above zero when the weights are.
_MIN_COST_SCALE = 1e-6


class Rank(NamedTuple):
    """Lower is better: first the worst violation, in units of its row's scale, and then the cost."""

    violation: float
    cost: float

    @property
    def is_feasible(self) -> bool:
        """Whether every constraint is kept."""
        return self.violation == 0


@dataclass(frozen=True, kw_only=True)
class Formulation:
    """The paper's problem has all three. A baseline, or a fallback, leaves some out."""

    tightens: bool
    """Constraints are held against the tubes, and not only against the trajectory."""
    counts_tube_cost: bool
    """Iterates are compared by their whole cost, and not only by the trajectory's."""
    seeks_information: bool
    """Steps follow the tube cost's gradient, to where the error bound is small."""

    def tightening(self, iterate: Iterate) -> FloatArray:
        """What each constraint is tightened by, shape (T + 1, rows)."""
        return iterate.tubes.widths if self.tightens else np.zeros_like(iterate.tubes.widths)

    def rank(self, iterate: Iterate) -> Rank:
        """A violation that is NaN counts as infinite. To be blind for too long is one too."""
        excess = self.tightening(iterate) - iterate.constraints.room
        worst = float(np.fmin((excess / iterate.constraints.scales).max(), np.inf))
        cost = iterate.cost if self.counts_tube_cost else iterate.trajectory_cost
        blindness = excess_blindness(iterate.observation_bound, iterate.scenario.dt)
        return Rank(max(0.0 if excess.max() <= ROUNDING / 2 else worst, blindness), cost)

    def cost_scale(self, iterate: Iterate) -> float:
        """The part of the cost that a step of the trajectory can change."""
        cost = iterate.cost if self.seeks_information else iterate.trajectory_cost
        return max(cost, _MIN_COST_SCALE * iterate.cost, _MIN_COST_SCALE)
