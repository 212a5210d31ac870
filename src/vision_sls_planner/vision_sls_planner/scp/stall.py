"""The rule by which a run of SCP gives up."""

import math

from vision_sls_planner.scp.formulation import Rank
from vision_sls_planner.settings import Stage


class StallDetector:
    """Counts the iterations since the violation, or else the cost, last fell by enough, and the worse ones in a row."""

    def __init__(self, stage: Stage, first: Rank) -> None:
        self._stage, self._idle, self._worse = stage, 0, 0
        self._violation, self._cost = first.violation, first.cost if first.is_feasible else math.inf

    @property
    def has_stalled(self) -> bool:
        """Whether the stage's patience has run out."""
        return self._idle >= self._stage.patience or self._worse >= self._stage.worse_patience

    def record(self, best: Rank, latest: Rank) -> None:
        """Count one iteration. The latest iterate's cost counts even if it is infeasible: the next may not be."""
        stage = self._stage
        self._idle += 1
        is_worse = best.is_feasible and not latest.is_feasible and latest.cost >= best.cost
        self._worse = self._worse + 1 if is_worse else 0
        if best.violation < stage.violation_progress * self._violation:
            self._violation, self._idle = best.violation, 0
        if best.is_feasible and latest.cost < (1 - stage.cost_progress * stage.tolerance) * self._cost:
            self._cost, self._idle = latest.cost, 0
