"""Plans for a sensor that is valid only in some cells."""

import dataclasses
import re

import numpy as np
import pytest

import problems
from adversary import broken_promises
from vision_sls import solve
from vision_sls_core.maps.validity_grid import ValidityGrid
from vision_sls_core.plans.certificate import verify
from vision_sls_core.util.errors import CertificateError, NoSafePlanError

X, Y, HEADING = np.meshgrid(
    np.arange(-1, 4, 0.1) + 0.05,
    np.arange(-2, 2, 0.1) + 0.05,
    (np.arange(64) + 0.5) * np.pi / 32 - np.pi,
    indexing="ij",
)


def car_without(hole):
    """The car drives from (0, 0) to (3, 0)."""
    scenario = problems.scenario("car", observation__error_bound=0.015, obstacles=[])
    cells = ValidityGrid(np.array([-1.0, -2.0]), 0.1, 2, ~hole)
    return dataclasses.replace(scenario, sensor=dataclasses.replace(scenario.sensor, cells=cells))


def touches(plan, hole):
    poses = np.c_[X[hole], Y[hole], HEADING[hole]]
    apart = np.abs(poses[:, None] - plan.states[:, :3]) - plan.state_tube[:, :3]
    return (apart < np.array([0.05, 0.05, np.pi / 64]) - 1e-7).all(axis=-1).any()


@pytest.mark.parametrize(
    "hole",
    [
        (np.abs(X - 1.5) < 0.3) & (np.abs(Y + 0.1) < 0.3),
        np.hypot(X - 1.2, Y - 0.05) < 0.45,
        (np.abs(X - 1.5) < 0.2) & (np.abs(Y) < 0.3) & (np.abs(HEADING) < 1.0),
    ],
    ids=["square", "disc", "some headings"],
)
def test_the_tube_goes_round_a_hole(hole):
    straight, plan = solve(car_without(np.zeros_like(hole))).plan, solve(car_without(hole)).plan
    assert touches(straight, hole)
    assert not touches(plan, hole)
    assert broken_promises(plan) == []
    with pytest.raises(CertificateError, match="perception model's region"):
        verify(dataclasses.replace(straight, scenario=plan.scenario))


@pytest.mark.parametrize(
    ("hole", "x"),
    [(np.abs(X - 1.5) < 0.4, 1.5), (np.hypot(X, Y) < 0.3, 0.0), (np.hypot(X - 3, Y) < 0.7, 3.0)],
    ids=["across the way", "at the start", "at the goal"],
)
def test_a_refusal_says_where_frames_are_needed(hole, x):
    with pytest.raises(NoSafePlanError) as refusal:
        solve(car_without(hole))
    place = re.search(r"record more frames at x from (\S+) to (\S+) m and y .* at headings", str(refusal.value))
    assert abs(np.array(place.groups(), float).mean() - x) < 0.6
