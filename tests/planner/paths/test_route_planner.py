import dataclasses

import numpy as np
import pytest

from floors import CELL, cluttered, distance_to_cells, on_map, placed, rooms
from vision_sls_core.maps.bound_forecast import BoundForecast
from vision_sls_core.maps.occupancy_grid import OccupancyGrid
from vision_sls_planner.paths.route_planner import NoRouteError, RoutePlanner

WEST, EAST = np.array([1.0, 1.0]), np.array([3.0, 1.0])


def crossing(route):
    """Where it passes the wall between the rooms."""
    return route.points[np.abs(route.points[:, 0] - 2).argmin(), 1]


@pytest.mark.parametrize("door", [0.75, 0.8])
@pytest.mark.parametrize("origin", [(0.0, 0.0, 0.0), (-7.0, 3.0, 2.0)])
def test_a_door_is_passed_in_its_middle_up_to_its_own_width_and_named_past_that(door, origin):
    grid = rooms((2.0, door), origin=origin)
    planner, ends = RoutePlanner(on_map(grid)), placed(grid, [WEST, EAST])
    route = planner.route(*ends, door)
    np.testing.assert_allclose(route.points[[0, -1]], ends, atol=1e-12)
    np.testing.assert_allclose(route.clearances, distance_to_cells(grid, route.points), atol=1e-9)
    assert route.clearances.min() > door / 2 - 0.01
    turns = np.abs(np.diff(np.unwrap(np.angle(np.diff(route.points, axis=0) @ [1, 1j]))))
    assert turns.max() < np.arctan(1 / 3)  # The least turn between two of the grid's moves.

    with pytest.raises(NoRouteError, match=f"is {door:.2f} m wide, and the robot needs {door + 0.01:.2f} m") as refusal:
        planner.route(*ends, door + 0.01)
    jambs = placed(grid, [(2.025, 2.0), (2.025, 2.0 + door)])
    assert np.linalg.norm(refusal.value.gap.ends[:, None] - jambs, axis=-1).min(axis=0).max() < 0.03


def test_a_way_round_is_taken_where_the_near_door_is_too_narrow():
    planner = RoutePlanner(on_map(rooms((0.6, 0.7), (2.6, 0.9))))
    assert crossing(planner.route(WEST, EAST, 0.5)) == pytest.approx(0.95, abs=0.02)
    assert crossing(planner.route(WEST, EAST, 0.8)) == pytest.approx(3.05, abs=0.03)
    with pytest.raises(NoRouteError, match=r"\(2\.0\d, 3\.05\) is 0\.90 m"):
        planner.route(WEST, EAST, 1.0)


def test_of_two_doors_it_takes_the_one_where_the_camera_sees():
    scenario, ends = on_map(rooms((0.6, 0.8), (2.6, 0.8))), ([1.0, 2.0], [3.05, 2.0])
    for blind, door in ((slice(0, 4), 3.0), (slice(4, 8), 1.0)):
        bounds = np.full((9, 8, 8, 3), 0.03)
        bounds[:, blind, 2:6] = np.inf  # Only facing east.
        sensor = dataclasses.replace(scenario.sensor, forecast=BoundForecast(np.zeros(2), 0.5, bounds, 1.0))
        route = RoutePlanner(dataclasses.replace(scenario, sensor=sensor)).route(*np.array(ends), 0.6)
        assert crossing(route) == pytest.approx(door, abs=0.05)


def test_a_tight_start_is_left_but_opens_no_narrow_door():
    planner = RoutePlanner(on_map(rooms((2.0, 0.6))))
    for start in ([0.15, 0.15], [1.8, 1.9], [1.95, 2.3]):
        route = planner.route(np.array(start), np.array([1.0, 3.0]), 0.8)
        assert route.clearances.min() > route.clearances[0] - 0.005
        with pytest.raises(NoRouteError, match=r"0\.60 m wide"):
            planner.route(np.array(start), EAST, 0.8)


def test_a_goal_may_be_in_a_corner_and_not_down_a_narrow_passage():
    free = np.ones((40, 80), bool)
    free[10:, 40:] = False
    planner = RoutePlanner(on_map(OccupancyGrid(free, CELL, (0.0, 0.0, 0.0))))
    assert planner.route(WEST, np.array([0.25, 1.75]), 0.8).length < 1.15
    assert planner.route(np.array([0.25, 1.0]), np.array([0.25, 1.3]), 0.8).length == pytest.approx(0.3)
    assert planner.route(WEST, WEST, 0.8).length == 0
    with pytest.raises(NoRouteError, match=r"0\.50 m wide"):
        planner.route(WEST, np.array([3.5, 0.25]), 0.8)


@pytest.mark.parametrize(
    ("goal", "message"),
    [((3.0, 1.0), "no floor .* joins it"), ((9.0, 1.0), "off the map"), ((1.9, 1.0), r"is 0\.10 m from the edge")],
)
def test_a_goal_that_no_width_would_reach_has_a_reason_and_no_gap(goal, message):
    with pytest.raises(NoRouteError, match=message) as refusal:
        RoutePlanner(on_map(rooms())).route(WEST, np.array(goal), 0.6)
    assert refusal.value.gap is None


def test_obstacles_and_limits_make_gaps_with_a_map_and_without():
    disc = [{"center": [2.0, 1.7], "radius": 1.0}]
    limits = {"lower": [-9, 0.195, -99, 0, -1], "upper": [9, 2.5, 99, 0.2, 1]}
    for grid in (None, rooms((0.0, 4.0))):
        scenario = on_map(grid, obstacles=disc, limits__state=limits, robot_radius=0.195)
        planner, ends = RoutePlanner(scenario), np.array([(0.5, 0.6), (3.5, 0.6)])
        assert crossing(planner.route(*ends, 0.66)) == pytest.approx(0.35, abs=0.02)
        with pytest.raises(NoRouteError) as refusal:
            planner.route(*ends, 0.72)
        assert refusal.value.gap.width == pytest.approx(0.7, abs=0.025)


@pytest.mark.parametrize("seed", range(8))
def test_in_clutter_the_gap_that_is_named_is_the_widest_that_can_be_passed(seed):
    random = np.random.default_rng(seed)
    grid = dataclasses.replace(cluttered(random), resolution=0.1)
    places = placed(grid, [random.uniform((x, 0), (x + 1.5, 4), (200, 2)) for x in (0, 3.5)])
    ends = np.array([side[distance_to_cells(grid, side).argmax()] for side in places])
    planner, width = RoutePlanner(on_map(grid)), 2 * distance_to_cells(grid, ends).min()
    try:
        planner.route(*ends, width)
    except NoRouteError as refusal:
        gap, width = refusal.gap, refusal.gap.width
        assert distance_to_cells(grid, gap.ends).max() < 0.01
        assert np.linalg.norm(np.diff(gap.ends, axis=0)) == pytest.approx(width, abs=0.03)
    assert distance_to_cells(grid, planner.route(*ends, width).points).min() > width / 2 - 0.02
