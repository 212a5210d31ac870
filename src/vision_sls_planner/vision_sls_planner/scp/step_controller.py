"""How far each iteration goes. The paper takes every step whole, and needs each QP to be feasible."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.scp.formulation import Formulation, Rank
from vision_sls_planner.scp.iterate import Iterate, roll_out
from vision_sls_planner.scp.local_cost import LocalCost
from vision_sls_planner.scp.trajectory_qp import Step, Subproblem
from vision_sls_planner.settings import StepSettings

# What the QP's solver, and rounding in the merit function, leave of an exact zero.
_SLACK_TOLERANCE, _MERIT_TOLERANCE = 1e-7, 1e-9


class StepController:
    """Searches along each step, and adapts three things from how it went.

    - The damping, as in Levenberg-Marquardt, keeps a step to where the linearisation holds.
    - The `penalty` is the cost of a unit of slack. It grows until the QP needs none.
    - The back-off keeps the QP inside its constraints. It sees the tubes as they were, and the new ones must fit too.
    """

    def __init__(self, first: Iterate, formulation: Formulation, settings: StepSettings) -> None:
        self._formulation, self._settings = formulation, settings
        self.penalty, self._damping, self._back_off = 0.0, settings.min_damping, settings.min_back_off
        rows = first.stated_constraints
        min_range = settings.min_range_in_back_offs * settings.max_back_off * rows.scales
        self._backs_off = rows.upper - rows.lower > min_range
        free = first.scenario.first_free_step  # No step moves the start, or what is fixed.
        self._backs_off[:free] = self._backs_off[free, : first.scenario.model.state_size] = False

    def damping(self, iterate: Iterate) -> FloatArray:
        """What to add to the diagonal of each step's Hessian, shape (nx + nu,)."""
        scales = iterate.constraints.scales[0, : iterate.points.shape[1]]
        return self._damping * self._formulation.cost_scale(iterate) / iterate.scenario.horizon / scales**2

    def back_off(self, iterate: Iterate) -> FloatArray:
        """What to tighten each constraint by, besides its tube: shape (T + 1, rows)."""
        return self._back_off * iterate.constraints.scales * self._backs_off

    def begin_stage(self, iterate: Iterate) -> None:
        """Forget the penalty and any heavy damping that the last stage ended with."""
        self.penalty = self._settings.initial_penalty * self._formulation.cost_scale(iterate)
        self._damping = min(self._damping, self._settings.moderate_damping)

    def force_short_step(self, iterate: Iterate) -> None:
        """For restoring feasibility. With almost no room, a long step changes the tubes by more than it gains."""
        self.penalty = self._settings.initial_penalty * iterate.cost
        self._damping = self._settings.restoration_damping

    def line_search(
        self, iterate: Iterate, step: Step, cost: LocalCost, subproblem: Subproblem
    ) -> tuple[FloatArray, float]:
        """The longest part of the step that lowers cost plus violation, as the model really drives it.

        Returns the trajectory and that length. If there is none, the trajectory stays and the feedback moves least.
        """
        columns = subproblem.columns
        scales, tightening = iterate.constraints.scales, self._formulation.tightening(iterate)
        penalty = min(self._settings.merit_penalty * (step.multipliers * scales).sum(axis=1).max(), self.penalty)

        def merit(points: FloatArray, room: FloatArray, length: float) -> float:
            widths = tightening + length * columns.widths @ step.weights
            excess = ((widths - room) / scales).max(axis=1)
            return cost(points) + columns.cost(length * step.weights) + penalty * float(np.maximum(excess, 0).sum())

        before = merit(iterate.points, iterate.constraints.room, 0.0)
        rise = max(subproblem.cost(step.points) + columns.cost(step.weights), 0.0)  # Backing off may cost something.
        for length in self._settings.step_lengths:
            points = roll_out(iterate.scenario, iterate.points + length * step.points, iterate.feedback.K)
            if merit(points, iterate.room_along(points), length) <= before + rise + _MERIT_TOLERANCE * abs(before):
                return points, length
        return iterate.points, length

    def after_failed_qp(self) -> None:
        """Make the next QP better conditioned."""
        self._damping = max(self._settings.damping_jump * self._damping, self._settings.moderate_damping)
        self.penalty /= self._settings.penalty_decrease

    def after_step(self, reached: Iterate, rank: Rank, step: Step, length: float, *, has_settled: bool) -> None:
        """Adapt to a step of which this length was taken. `has_settled` says that it promised almost no saving."""
        settings = self._settings
        if length == 1:
            damping = max(self._damping / settings.damping_decrease, settings.min_damping)
        else:
            damping = max(settings.damping_increase * self._damping, settings.moderate_damping) / length
        if has_settled:
            damping = max(settings.damping_jump * damping, settings.settled_damping)
        self._damping = min(damping, settings.max_damping)

        if step.slacks.max() > self._back_off + _SLACK_TOLERANCE:
            most = settings.max_penalty * reached.cost + self._formulation.cost_scale(reached)
            self.penalty, self._back_off = min(settings.penalty_increase * self.penalty, most), settings.min_back_off
        else:
            # The QP fitted, so any violation is by how much the tubes moved. The next will move about as much.
            wanted = max(rank.violation, self._back_off / settings.back_off_decrease)
            self._back_off = float(np.clip(wanted, settings.min_back_off, settings.max_back_off))
