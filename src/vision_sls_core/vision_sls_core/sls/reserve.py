"""The room that a plan keeps beyond its tubes: for a stop from any step, and for frames that it may miss."""

import dataclasses

import numpy as np

from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.constraints import Constraints
from vision_sls_core.util.arrays import FloatArray

_WIDEST_RANGE = 2.0
"""A share is of at most this range, so that a heading that may turn twice round keeps no more than any other."""


def room_to_stop(scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray) -> Constraints:
    """The constraints, with the run of a stop from anywhere in each step's tube kept clear, if the scenario asks."""
    if not scenario.reserve.stop:
        return constraints
    size, heading = points.shape[1], scenario.model.angles[0]
    normals, kept = constraints.normals, constraints.kept.copy()
    if scenario.checks_segments:  # One half-plane for each obstacle is enough.
        normals = normals[:, : normals.shape[1] // 2]
    sides = np.tile([np.pi, -np.pi / 2, 0, np.pi / 2], (len(points), 1))
    directions = np.c_[sides, np.arctan2(-normals[..., 1], -normals[..., 0])]
    spread = np.nan_to_num(widths[:, heading, None], nan=np.pi).clip(max=np.pi)
    reach = _reach(scenario, directions - points[:, heading, None], spread)
    kept[0, :, size : size + normals.shape[1]] += reach[:, 4:]
    # The limits on position stand for walls. A stop may leave the terminal box, and the perception model's region.
    walls = scenario.state_limits
    with np.errstate(invalid="ignore"):
        beyond = np.array([constraints.lower[:, :2] - walls.lower[:2], walls.upper[:2] - constraints.upper[:, :2]])
    kept[:, :, :2] += np.fmax(np.array([reach[:, :2], reach[:, 2:4]]) - beyond, 0)
    return dataclasses.replace(constraints, kept=kept)


def with_reserve(scenario: Scenario, constraints: Constraints, points: FloatArray, widths: FloatArray) -> Constraints:
    """The constraints as the planner keeps them: with room to stop, and the spare room too."""
    constraints = room_to_stop(scenario, constraints, points, widths)
    return dataclasses.replace(constraints, kept=constraints.kept + spare_room(scenario, widths.shape[1]))


def longest_stop(scenario: Scenario) -> float:
    """In metres, in any direction. It is zero if the scenario keeps no room to stop."""
    return float(_reach(scenario, np.zeros(1), np.full(1, np.pi))[0]) if scenario.reserve.stop else 0.0


def spare_room(scenario: Scenario, rows: int) -> FloatArray:
    """What the planner leaves free at each row of each step, for tubes that a missed frame widens."""
    limits, spare = scenario.limits, np.full((scenario.horizon + 1, rows), scenario.reserve.distance)
    ranges = np.clip(limits.upper - limits.lower, 0, _WIDEST_RANGE)
    spare[:, 2 : ranges.shape[1]] = scenario.reserve.share * ranges[:, 2:]
    spare[0] = 0  # No frame has counted yet.
    return spare


def _reach(scenario: Scenario, bearings: FloatArray, spread: FloatArray) -> FloatArray:
    model, limits, delay = scenario.model, scenario.state_limits, scenario.timing.command_delay
    assert model.base is not None
    box = limits.lower[list(model.commanded)], limits.upper[list(model.commanded)]
    slip = np.linalg.norm(scenario.process_rate[:2]) * model.base.stop_seconds(*box, delay)
    return slip + model.base.stop_reach(*box, delay, bearings, spread, scenario.process_rate[model.angles[0]])
