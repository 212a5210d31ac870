import dataclasses

import numpy as np
import pytest

from floors import cluttered, distance_to_cells, placed, rooms
from vision_sls_core.maps.occupancy_grid import OccupancyGrid


def scattered(grid, random, count):
    return placed(grid, random.uniform(-3, np.array(grid.free.shape[::-1]) + 3, (count, 2)) * grid.resolution)


@pytest.mark.parametrize("seed", range(6))
def test_clearance_is_the_distance_to_the_nearest_square(seed):
    random = np.random.default_rng(seed)
    grid = cluttered(random) if seed else OccupancyGrid(np.ones((90, 70), bool), 0.2, (1.0, 2.0, 0.3))
    points = scattered(grid, random, 300)
    found, expected = grid.clearance(points), distance_to_cells(grid, points)
    np.testing.assert_allclose(found.clip(0), expected, atol=1e-9)
    assert (found[expected == 0] < 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_what_the_half_planes_allow_is_free_and_the_first_gives_nothing_away(seed):
    random = np.random.default_rng(seed)
    grid = cluttered(random)
    starts = scattered(grid, random, 40)
    if seed % 3 == 0:  # On the cells' own lines and corners.
        starts = grid.from_cells(np.round(2 * grid.to_cells(starts)) / 2)
    ends = starts + random.normal(0, 2 * grid.resolution, starts.shape) * (seed % 2)
    planes = grid.half_planes(starts, ends, int(random.integers(1, 9)), 0.7)
    for start, end, normals, offsets, unchecked in zip(starts, ends, *planes, strict=True):
        along = np.linspace(start, end, 100)
        distance, room = distance_to_cells(grid, along).min(), (along @ normals.T - offsets).min()
        if distance == 0:
            assert room < 0
            continue
        if distance > 0.003:
            assert min(room, 0.7) == pytest.approx(min(distance, 0.7), abs=0.002)
        around = unchecked * np.sqrt(random.random(400)) * np.exp(2j * np.pi * random.random(400))
        near = np.tile(along, (4, 1)) + np.c_[around.real, around.imag]
        allowed = near[(near @ normals.T >= offsets).all(axis=1)]
        assert room < 0 or (distance_to_cells(grid, allowed) > 0).all()


def test_the_outline_encloses_the_free_area():
    grid = cluttered(np.random.default_rng(0))
    (x0, y0), (x1, y1) = grid.outline().transpose(1, 2, 0)
    assert (x0 * y1 - x1 * y0).sum() / 2 == pytest.approx(grid.free.sum() * grid.resolution**2)


def test_the_cells_cannot_change_behind_the_outline():
    free = np.ones((9, 9), bool)
    grid = OccupancyGrid(free, 1.0, (0.0, 0.0, 0.0))
    free[4, 4] = False
    assert grid.free.all()
    assert not grid.free.flags.writeable


def test_a_piece_is_within_its_map_until_it_is_moved_or_frees_a_cell():
    grid = rooms((2.0, 0.8), origin=(431_000.3, 5_400_000.7, 0.4))
    piece = grid.around(placed(grid, [(1.5, 1.5), (2.5, 2.0)]), 0.5)
    assert piece.free.size < grid.free.size / 4
    assert piece.is_within(grid)
    assert not grid.is_within(piece)
    x, y, yaw = piece.origin
    changes = [{"free": np.ones_like(piece.free)}, {"resolution": 0.0501}]
    changes += [{"origin": origin} for origin in ((x + 1e-4, y, yaw), (x, y, yaw + 1e-4))]
    changes.append({"origin": (*piece.from_cells(np.array([1, 0])), yaw)})
    assert not any(dataclasses.replace(piece, **change).is_within(grid) for change in changes)


@pytest.mark.parametrize("seed", range(4))
def test_zones_on_any_grid_are_taken_out_with_little_more(seed):
    random = np.random.default_rng(seed)
    grid = OccupancyGrid(np.ones((60, 60), bool), 0.1, (-3.0, -3.0, 0.1))
    zones = dataclasses.replace(cluttered(random), origin=(-1.0, -1.0, random.uniform(-1, 1)))
    left = grid.without(zones)
    barred = np.argwhere(~zones.free)[:, ::-1].repeat(5, axis=0)
    inside = placed(zones, (barred + random.random(barred.shape)) * zones.resolution)
    assert not left.is_free(inside).any()
    taken = placed(grid, (np.argwhere(~left.free)[:, ::-1] + 0.5) * 0.1)
    assert np.linalg.norm(taken[:, None] - inside, axis=-1).min(axis=1).max() < 0.1 + 1.5 * zones.resolution
    np.testing.assert_array_equal(
        dataclasses.replace(zones, free=np.ones_like(zones.free)).without(zones).free, zones.free
    )
