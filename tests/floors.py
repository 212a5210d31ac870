"""Maps for tests, and distances on them by brute force."""

import dataclasses

import numpy as np

import problems
from vision_sls_core.maps.occupancy_grid import OccupancyGrid

CELL = 0.05


def rooms(*doors, origin=(0.0, 0.0, 0.0)):
    """Two rooms of 2 m by 4 m side by side. Each door in the wall at x = 2 is its lower end and its width."""
    free = np.ones((80, 81), bool)
    free[:, 40] = False
    for bottom, width in doors:
        free[round(bottom / CELL) : round((bottom + width) / CELL), 40] = True
    return OccupancyGrid(free, CELL, origin)


def cluttered(random):
    """Blocks and stray cells, anywhere and at any angle."""
    free = random.random((40, 50)) > 0.01
    for row, column, height, width in random.integers((0, 0, 1, 1), (40, 50, 9, 9), (6, 4)):
        free[row : row + height, column : column + width] = False
    return OccupancyGrid(free, random.choice([0.03, 0.05, 0.1]), tuple(random.uniform(-3, 3, 3)))


def placed(grid, points):
    """From metres along the grid's own axes to the world."""
    x, y, yaw = grid.origin
    turned = np.asarray(points, float) @ [1, 1j] * np.exp(1j * yaw) + complex(x, y)
    return np.stack([turned.real, turned.imag], axis=-1)


def distance_to_cells(grid, points):
    """To the nearest square that is not free, or to the outside. Zero in one."""
    x, y, yaw = grid.origin
    local = (points @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw) / grid.resolution
    rows, columns = np.nonzero(~grid.free)
    apart = np.hypot(
        (np.abs(local.real[:, None] - columns - 0.5) - 0.5).clip(0),
        (np.abs(local.imag[:, None] - rows - 0.5) - 0.5).clip(0),
    )
    sides = local.real, local.imag, grid.free.shape[1] - local.real, grid.free.shape[0] - local.imag
    return grid.resolution * np.minimum(apart.min(axis=1, initial=np.inf), np.min(sides, axis=0).clip(0))


def on_map(grid, model="turtlebot4", **changes):
    return dataclasses.replace(problems.scenario(model, **changes), map=grid)
