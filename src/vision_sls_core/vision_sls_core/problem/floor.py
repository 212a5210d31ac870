"""All that a scenario keeps the robot from, as one distance field."""

import numpy as np

from vision_sls_core.maps.distance_field import DistanceField, Distances
from vision_sls_core.maps.occupancy_grid import OccupancyGrid
from vision_sls_core.models.wheeled_base import POSITION
from vision_sls_core.problem.scenario import Box, Scenario


def position_limits(scenario: Scenario) -> Box:
    """On x and y, from `limits.state` and the sensor's region."""
    limits = scenario.state_limits & scenario.sensor.region
    return Box(limits.lower[POSITION], limits.upper[POSITION])


def distance_field(scenario: Scenario, grid: OccupancyGrid) -> DistanceField:
    """Over a map. The limits and the sensor's valid floor hold the robot's centre, so they end a radius further out."""
    radius, cells, limits = scenario.robot_radius, scenario.sensor.cells, position_limits(scenario)
    walls: list[Distances] = []
    if np.isfinite([limits.lower, limits.upper]).any():
        walls.append(lambda points: np.minimum(*limits.margin(points).T) + radius)
    if cells is not None:
        walls.append(lambda points: cells.clearance(points) + radius)
    return DistanceField(grid, scenario.obstacles, walls)
