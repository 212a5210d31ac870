"""The shipped TurtleBot, on rendered frames, from one goal to the next."""

import numpy as np
import pytest

import adversary
from touring import Tour
from vision_sls_core.util.arrays import wrap

LEFT, AHEAD, ACROSS = (-1.3, 0.6, 0.3), (0.0, 0.7, 0.0), (1.3, 0.3, 0.0)
BEHIND, CORNER = (0.5, 0.5, 3.0), (-1.2, 0.6, -3.0)

pytestmark = pytest.mark.slow


def test_a_tour_of_five_goals_stays_inside_its_tubes(shipped_plan, rig):
    tour = Tour(shipped_plan.scenario, rig.world, rig.perceive)

    def assert_at(goal):
        pose = tour.simulation.plant.pose
        assert np.linalg.norm(pose[:2] - goal[:2]) < 0.2
        assert abs(wrap(pose[2:] - goal[2])) < 0.2

    tour.drive_to(LEFT)
    assert_at(LEFT)

    tour.give(AHEAD)
    tour.run(12)
    earlier = len(tour.plans)
    tour.drive_to(ACROSS)
    ticket = list(tour.plans)[earlier]
    turn = [each for each, *_ in tour.steps].index(ticket)
    assert min(state[3] for *_, state in tour.steps[turn - 5 : turn + 5]) > 0.05
    assert_at(ACROSS)

    for goal in (BEHIND, CORNER):
        tour.drive_to(goal)
        assert_at(goal)

    assert tour.most_of_tube() <= 1
    assert adversary.broken_promises(tour.plans[ticket]) == []
