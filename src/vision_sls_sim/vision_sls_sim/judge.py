"""The verdict on a run, from the truth that only the simulator knows."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.plan import Plan
from vision_sls_sim.trace import Trace
from vision_sls_sim.worlds import World

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    """`outcome` is `violated` if there is a `violation`, else `stopped` if there is a `stop_reason`, else `reached`.

    `min_clearance` is in metres, from the robot's edge to the scenario's obstacles and to what stands in the world.
    It is None if there is neither.
    """

    outcome: str
    stop_reason: str | None
    violation: str | None
    min_clearance: float | None
    steps_outside_tube: int
    steps: int
    goal_distance: float


def judge(plan: Plan, trace: Trace, world: World) -> Verdict:
    """Hold a run against its scenario, and against its plan's tubes."""
    scenario, steps = plan.scenario, len(trace.inputs)
    at_steps = trace.at_steps(scenario.dt)
    clearances = _clearances(plan, world, trace.states, at_steps)
    violations = [f"touched {name}" for name, clearance in clearances.items() if not clearance >= 0][:1]
    checks = [("limits.state", scenario.state_limits, at_steps), ("limits.input", scenario.input_limits, trace.inputs)]
    if not trace.stop_reason and scenario.terminal_limits is not None:
        checks.append(("limits.terminal", scenario.terminal_limits, at_steps[-1:]))
    violations += [f"broke {key}" for key, box, values in checks if not (box.margin(values) >= -_ROUNDING).all()]

    centers, widths = (scenario.model.held_states(array[: steps + 1]) for array in (plan.states, plan.state_tube))
    errors = np.abs(at_steps - centers)
    outside = np.asarray(~(errors <= widths + _ROUNDING).all(axis=1))
    outside[:-1] |= ~(np.abs(trace.inputs - plan.inputs[:steps]) <= plan.input_tube[:steps] + _ROUNDING).all(axis=1)
    return Verdict(
        outcome="violated" if violations else "stopped" if trace.stop_reason else "reached",
        stop_reason=trace.stop_reason or None,
        violation="; ".join(violations) or None,
        min_clearance=min(clearances.values(), default=None),
        steps_outside_tube=int(outside.sum()),
        steps=steps,
        goal_distance=float(np.linalg.norm(trace.states[-1, :2] - scenario.goal[:2])),
    )


def _clearances(plan: Plan, world: World, states: FloatArray, at_steps: FloatArray) -> dict[str, float]:
    scenario = plan.scenario
    checked = (states if scenario.checks_segments else at_steps)[:, :2]
    to_obstacles = scenario.obstacles.separate(checked)[1].min(axis=0) - scenario.robot_radius
    names = [f"obstacle {number + 1}" for number in range(len(to_obstacles))]
    # What stands in the world is there whether or not the scenario lists it.
    names += [f"the world's {piece.name}" for piece in world.footprints]
    return dict(zip(names, np.r_[to_obstacles, world.clearances(checked).min(axis=0)].tolist(), strict=True))
