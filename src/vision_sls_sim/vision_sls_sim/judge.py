"""The verdict on a run, from the truth that only the simulator knows."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.plan import Plan
from vision_sls_sim import base, room
from vision_sls_sim.simulation import TICK
from vision_sls_sim.trace import Trace

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    """`outcome` is `violated` if there is a `violation`, else `stopped` if there is a `stop_reason`, else `reached`.

    `min_clearance` is in metres, from the robot's edge to the scenario's obstacles and to the room's furniture.
    `tube_used` is the largest share of a tube's half-width that the robot's position took.
    """

    outcome: str
    stop_reason: str | None
    violation: str | None
    min_clearance: float
    steps_outside_tube: int
    steps: int
    tube_used: float
    goal_distance: float


def judge(plan: Plan, trace: Trace) -> Verdict:
    """Hold a run against its scenario, and against its plan's tubes."""
    scenario, steps = plan.scenario, len(trace.inputs)
    at_steps = trace.states[np.rint((trace.start_time + scenario.dt * np.arange(steps + 1)) / TICK).astype(int)]
    clearances = _clearances(plan, trace.states, at_steps)
    nearest = min(clearances, key=clearances.__getitem__)

    violations = [f"touched {nearest}"] if clearances[nearest] < 0 else []
    checks = [("limits.state", scenario.state_limits, at_steps), ("limits.input", scenario.input_limits, trace.inputs)]
    if not trace.stop_reason and scenario.terminal_limits is not None:
        checks.append(("limits.terminal", scenario.terminal_limits, at_steps[-1:]))
    violations += [f"broke {key}" for key, box, values in checks if not (box.margin(values) >= -_ROUNDING).all()]

    # At a step, the base still has the velocity of the middle of the step before.
    centers, widths = plan.states[: steps + 1].copy(), plan.state_tube[: steps + 1].copy()
    for array in (centers, widths):
        commanded = list(scenario.model.commanded)
        array[1:, commanded] = (array[1:, commanded] + array[:-1, commanded]) / 2
    errors = np.abs(at_steps - centers)
    outside = ~(errors <= widths + _ROUNDING).all(axis=1)
    outside[:-1] |= ~(np.abs(trace.inputs - plan.inputs[:steps]) <= plan.input_tube[:steps] + _ROUNDING).all(axis=1)
    return Verdict(
        outcome="violated" if violations else "stopped" if trace.stop_reason else "reached",
        stop_reason=trace.stop_reason or None,
        violation="; ".join(violations) or None,
        min_clearance=clearances[nearest],
        steps_outside_tube=int(outside.sum()),
        steps=steps,
        tube_used=float((errors / np.maximum(widths, _ROUNDING))[:, :2].max()),
        goal_distance=float(np.linalg.norm(trace.states[-1, :2] - scenario.goal[:2])),
    )


def _clearances(plan: Plan, states: FloatArray, at_steps: FloatArray) -> dict[str, float]:
    scenario = plan.scenario
    checked = (states if scenario.checks_segments else at_steps)[:, :2]
    clearances = {
        f"obstacle {number}": np.linalg.norm(checked - disc[:2], axis=1).min() - disc[2] - scenario.robot_radius
        for number, disc in enumerate(scenario.obstacles, 1)
    }
    # The furniture is there whether or not the scenario lists it.
    for piece in room.FOOTPRINTS:
        clearances[f"the room's {piece.name}"] = piece.distance(states[:, :2]).min() - base.RADIUS
    return {name: float(clearance) for name, clearance in clearances.items()}
