"""The room that a plan keeps beyond its tubes: for a stop from any step, and for frames that it may miss."""

import dataclasses
import functools

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, SPEED
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.constraints import Constraints
from vision_sls_core.sls.stop import commands_within, stop_reach
from vision_sls_core.util.arrays import FloatArray

_WIDEST_RANGE = 2.0
"""A share is of at most this range, so that a heading that may turn twice round keeps no more than any other."""
_NUDGE = np.array([1e-6, 0.0])
"""Of a command, for a finite difference in its speed."""
_SIDES = np.array([np.pi, -np.pi / 2, 0, np.pi / 2])
"""The directions of the lower limits on x and y, and then of the upper."""


def room_to_stop(
    scenario: Scenario,
    constraints: Constraints,
    points: FloatArray,
    widths: FloatArray,
    bulge: FloatArray | None = None,
) -> Constraints:
    """The constraints, with the run of a stop from anywhere in each step's tube kept clear, if the scenario asks.

    A stop begins on the step itself, so it can use the `bulge` that the widths of the obstacle rows include.
    """
    if not scenario.reserve.stop:
        return constraints
    size, obstacles, kept = points.shape[1], _towards_obstacles(scenario, constraints), constraints.kept.copy()
    linear, walls, count = scenario.linear_limits, scenario.state_limits, obstacles.shape[1]
    rows = np.flatnonzero(linear.are_only_on(POSITION)) if len(linear) else np.zeros(0, int)
    x, y = linear.rows[rows, POSITION].T
    fixed = np.concatenate([_SIDES, np.arctan2(y, x)])
    bearings = np.concatenate([obstacles, fixed[None].repeat(len(points), axis=0)], axis=1) - points[:, HEADING, None]
    reach = stop_reach(scenario, commands_within(scenario, points, widths), bearings, widths[:, HEADING])
    to_obstacles, to_sides = reach[:, :count], reach[:, count : count + len(_SIDES)]

    included = 0.0 if bulge is None else np.concatenate([bulge, bulge[-1:]])[:, None]
    kept[0, :, size : size + count] += np.fmax(to_obstacles - included, 0)
    if len(rows):
        kept[1][:, constraints.first_linear + rows] += reach[:, -len(rows) :] * np.hypot(x, y)
    # The limits on position stand for walls. A stop may leave the terminal box, and the perception model's region.
    with np.errstate(invalid="ignore"):
        kept[0, :, :2] += np.fmax(to_sides[:, :2] - (constraints.lower[:, :2] - walls.lower[:2]), 0)
        kept[1, :, :2] += np.fmax(to_sides[:, 2:] - (walls.upper[:2] - constraints.upper[:, :2]), 0)
    return dataclasses.replace(constraints, kept=kept)


def stop_slopes(scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray) -> FloatArray:
    """How the room to stop before each half-plane grows with its step's command, shape (T + 1, half-planes, nx + nu).

    From this the planner learns to slow down for an obstacle. Heading and turn rate are left out: the room has
    kinks in those, and following them costs iterations and gains little.
    """
    slopes = np.zeros((*constraints.obstacles.shape, points.shape[1]))
    if not (scenario.reserve.stop and slopes.size):
        return slopes
    bearings = _towards_obstacles(scenario, constraints) - points[:, HEADING, None]
    commands, spread = commands_within(scenario, points, widths), widths[:, HEADING]
    faster = commands.shifted(_NUDGE)
    growth = stop_reach(scenario, faster, bearings, spread) - stop_reach(scenario, commands, bearings, spread)
    slopes[:, : bearings.shape[1], SPEED] = growth / _NUDGE[0]
    slopes[..., scenario.model.state_size] = scenario.dt / 2 * slopes[..., SPEED]
    return slopes


def with_reserve(
    scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray, bulge: FloatArray
) -> Constraints:
    """The constraints as the planner keeps them: with room to stop, and the spare room too."""
    constraints = room_to_stop(scenario, constraints, points, widths, bulge)
    return dataclasses.replace(constraints, kept=constraints.kept + spare_room(scenario, widths.shape[1]))


@functools.lru_cache(maxsize=2)
def spare_room(scenario: Scenario, rows: int) -> FloatArray:
    """What the planner leaves free at each row of each step, for tubes that a missed frame widens."""
    limits, spare = scenario.limits, np.full((scenario.horizon + 1, rows), scenario.reserve.distance)
    ranges = np.clip(limits.upper - limits.lower, 0, _WIDEST_RANGE)
    spare[:, 2 : ranges.shape[1]] = scenario.reserve.share * ranges[:, 2:]
    if count := len(scenario.linear_limits):  # Such a row keeps what its variables do.
        spare[:, -count:] = spare[:, : ranges.shape[1]] @ np.abs(scenario.linear_limits.rows).T
    spare[: scenario.first_free_step + 1] = 0  # No frame has counted yet, or no choice can make room.
    spare.flags.writeable = False
    return spare


def _towards_obstacles(scenario: Scenario, constraints: Constraints) -> FloatArray:
    """In radians. One half-plane for each obstacle is enough."""
    normals = constraints.normals
    normals = normals[:, : normals.shape[1] // 2] if scenario.checks_segments else normals
    return np.arctan2(-normals[..., 1], -normals[..., 0])
