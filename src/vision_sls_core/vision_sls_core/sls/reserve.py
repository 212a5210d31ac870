"""The room that a plan keeps beyond its tubes: for a stop from any step, and for frames that it may miss."""

import dataclasses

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
_SIDES = np.array([[-1.0, 0], [0, -1], [1, 0], [0, 1]])
"""Towards the lower limits on x and y, and then towards the upper."""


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
    size, normals, kept = points.shape[1], _leaving(scenario, constraints), constraints.kept.copy()
    is_wall = scenario.linear_limits.are_only_on(POSITION)
    fixed = np.vstack([_SIDES, scenario.linear_limits.rows[is_wall, POSITION]])
    towards = np.concatenate([np.tile(fixed, (len(points), 1, 1)), -normals], axis=1)
    commands = commands_within(scenario, points, widths)
    reach = stop_reach(scenario, commands, _bearings(towards, points), _heading_spread(widths))
    to_sides, to_walls, to_obstacles = np.hsplit(reach, [len(_SIDES), len(fixed)])

    included = 0.0 if bulge is None else np.r_[bulge, bulge[-1]][:, None]
    kept[0, :, size : size + normals.shape[1]] += np.fmax(to_obstacles - included, 0)
    kept[1][:, constraints.first_linear + np.flatnonzero(is_wall)] += to_walls * np.hypot(*fixed[len(_SIDES) :].T)
    # The limits on position stand for walls. A stop may leave the terminal box, and the perception model's region.
    walls = scenario.state_limits
    with np.errstate(invalid="ignore"):
        beyond = np.array([constraints.lower[:, :2] - walls.lower[:2], walls.upper[:2] - constraints.upper[:, :2]])
    kept[:, :, :2] += np.fmax(np.array(np.hsplit(to_sides, 2)) - beyond, 0)
    return dataclasses.replace(constraints, kept=kept)


def stop_slopes(scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray) -> FloatArray:
    """How the room to stop before each half-plane grows with its step's command, shape (T + 1, half-planes, nx + nu).

    From this the planner learns to slow down for an obstacle. Heading and turn rate are left out: the room has
    kinks in those, and following them costs iterations and gains little.
    """
    slopes = np.zeros((*constraints.obstacles.shape, points.shape[1]))
    if not (scenario.reserve.stop and slopes.size):
        return slopes
    normals, commands = _leaving(scenario, constraints), commands_within(scenario, points, widths)
    bearings, spread = _bearings(-normals, points), _heading_spread(widths)
    faster = commands.shifted(_NUDGE)
    growth = stop_reach(scenario, faster, bearings, spread) - stop_reach(scenario, commands, bearings, spread)
    slopes[:, : normals.shape[1], SPEED] = growth / _NUDGE[0]
    slopes[..., scenario.model.state_size] = scenario.dt / 2 * slopes[..., SPEED]
    return slopes


def with_reserve(
    scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray, bulge: FloatArray
) -> Constraints:
    """The constraints as the planner keeps them: with room to stop, and the spare room too."""
    constraints = room_to_stop(scenario, constraints, points, widths, bulge)
    return dataclasses.replace(constraints, kept=constraints.kept + spare_room(scenario, widths.shape[1]))


def spare_room(scenario: Scenario, rows: int) -> FloatArray:
    """What the planner leaves free at each row of each step, for tubes that a missed frame widens."""
    limits, spare = scenario.limits, np.full((scenario.horizon + 1, rows), scenario.reserve.distance)
    ranges = np.clip(limits.upper - limits.lower, 0, _WIDEST_RANGE)
    spare[:, 2 : ranges.shape[1]] = scenario.reserve.share * ranges[:, 2:]
    if count := len(scenario.linear_limits):  # Such a row keeps what its variables do.
        spare[:, -count:] = spare[:, : ranges.shape[1]] @ np.abs(scenario.linear_limits.rows).T
    spare[0] = 0  # No frame has counted yet.
    return spare


def _leaving(scenario: Scenario, constraints: Constraints) -> FloatArray:
    """One half-plane for each obstacle is enough."""
    normals = constraints.normals
    return normals[:, : normals.shape[1] // 2] if scenario.checks_segments else normals


def _bearings(towards: FloatArray, points: FloatArray) -> FloatArray:
    return np.arctan2(towards[..., 1], towards[..., 0]) - points[:, HEADING, None]


def _heading_spread(widths: FloatArray) -> FloatArray:
    return np.nan_to_num(widths[:, HEADING], nan=np.pi).clip(max=np.pi)
