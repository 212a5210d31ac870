"""A scenario's limits and obstacles along one trajectory, as linear constraints on each step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vision_sls_core.arrays import FloatArray, IntArray
from vision_sls_core.scenario import Scenario

NEAREST = 4
"""How many obstacles each step is held against, unless more than that are within reach of its tube."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """`lower <= values <= upper`, each of shape (T + 1, rows).

    A step's rows are its states, its inputs, and then its position along the normals of some half-planes, each of
    which leaves an obstacle out. Under `segments` each half-plane is there twice, for both ends of its step: a
    step's first half-planes are for leaving it, and its last for arriving.
    """

    values: FloatArray
    lower: FloatArray
    upper: FloatArray
    normals: FloatArray
    obstacles: IntArray

    @cached_property
    def scales(self) -> FloatArray:
        """A size to measure each row's violation by: half its range, but at most 1."""
        return np.clip((self.upper - self.lower) / 2, 1e-3, 1.0)

    @cached_property
    def room(self) -> FloatArray:
        """How wide a tube each row has room for, to one side."""
        return np.minimum(self.values - self.lower, self.upper - self.values)


def constraints_along(scenario: Scenario, points: FloatArray, nearest: int = NEAREST) -> Constraints:
    """The constraints on a trajectory, whose points have shape (T + 1, nx + nu)."""
    normals, clearances = separation(scenario, points[:, :2])
    chosen = np.argsort(clearances, axis=1, kind="stable")[:, :nearest]
    normals = np.take_along_axis(normals, chosen[..., None], axis=1)
    if scenario.checks_segments:
        chosen, normals = at_both_ends(chosen), at_both_ends(normals)
    edges = scenario.obstacles.support(chosen, normals) + scenario.robot_radius
    return Constraints(
        values=np.hstack([points, (normals * points[:, None, :2]).sum(axis=-1)]),
        lower=np.hstack([scenario.limits.lower, edges]),
        upper=np.hstack([scenario.limits.upper, np.full(edges.shape, np.inf)]),
        normals=normals,
        obstacles=chosen,
    )


def separation(scenario: Scenario, positions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each segment or sample of a path and each obstacle, the normal that parts them and the robot's clearance."""
    ends = (positions[:-1], positions[1:]) if scenario.checks_segments else (positions, positions)
    normals, distances = scenario.obstacles.separate(*ends)
    return normals, distances - scenario.robot_radius


def at_both_ends(per_segment: np.ndarray) -> np.ndarray:
    """Values of shape (T, n, ...) as (T + 1, 2n, ...): those of the segment after each step, then before it."""
    leaving, arriving = np.concatenate([per_segment, per_segment[-1:]]), np.concatenate([per_segment[:1], per_segment])
    return np.concatenate([leaving, arriving], axis=1)


def rows_of(step_response: FloatArray, normals: FloatArray) -> FloatArray:
    """One step's response, with a row added for each of its half-planes."""
    return np.concatenate([step_response, normals @ step_response[:2]]) if len(normals) else step_response


def describe_row(scenario: Scenario, constraints: Constraints, k: int, row: int) -> tuple[str, str]:
    """The name of the nearer side of one constraint, and its unit."""
    model = scenario.model
    variables = model.states + model.inputs
    if row >= len(variables):
        index = constraints.obstacles[k, row - len(variables)]
        return f"obstacle {index + 1} at {scenario.obstacles[index]}", "m"
    is_lower = constraints.values[k, row] - constraints.lower[k, row] <= constraints.room[k, row]
    side = "lower" if is_lower else "upper"
    value, kind = getattr(constraints, side)[k, row], "limit"
    if row < model.state_size and value != getattr(scenario.state_limits, side)[row]:
        is_region = value == getattr(scenario.state_limits & scenario.sensor.region, side)[row]
        kind = "edge of the perception model's region" if is_region else "terminal limit"
    return f"the {side} {kind} for {variables[row].name} ({value:.3g} {variables[row].unit})", variables[row].unit
