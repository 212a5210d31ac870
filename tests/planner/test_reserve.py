import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from vision_sls import solve
from vision_sls_core.models import TurtleBot
from vision_sls_core.plans.certificate import verify
from vision_sls_core.problem.scenario import Reserve
from vision_sls_core.util.errors import CertificateError, InputError, NoSafePlanError
from vision_sls_sim.plants.create3 import Create3

LOWER, UPPER = np.array([-0.1, -0.55]), np.array([0.24, 0.55])
TIGHT = {"obstacles": [{"center": [0.7, -0.15], "radius": 0.1}], "limits__terminal__upper": [1.5, 0.7, 1, 0.1, 0.3]}


def abandoned(pose, command):
    """The path of the simulated base, whose controller sends this command 20 ms late and dies."""
    base, path = Create3(np.zeros(3), None), []
    base.command(command)
    base.advance(0.4)
    base.pose[:] = pose
    base.advance(0.02)
    base.command(command)
    for _ in range(20):
        base.advance(0.05)
        path.append(base.pose[:2].copy())
    assert not base.velocity.any()
    return np.array(path)


@given(st.floats(-0.1, 0.24), st.floats(-0.55, 0.55), st.floats(-0.3, 0.3))
def test_no_stop_goes_further_than_its_reach(speed, turn_rate, heading):
    bearings = np.linspace(-np.pi, np.pi, 25)
    reach = TurtleBot.base.stop_reach(LOWER, UPPER, 0.02, bearings, np.array(abs(heading)), 0.0)
    path = abandoned([0, 0, heading], np.array([speed, turn_rate]))
    assert (path @ [np.cos(bearings), np.sin(bearings)] <= reach + 1e-9).all()


def test_a_stop_needs_16_cm_ahead_and_much_less_at_the_sides():
    ahead, side = TurtleBot.base.stop_reach(LOWER, UPPER, 0.02, np.array([0, np.pi / 2]), np.array(0.0), 0.0)
    assert ahead == pytest.approx(0.16, abs=0.002)
    assert side < 0.04


def least_clearance_of_stops(plan):
    obstacle, clearances = plan.scenario.obstacles[0], []
    for k in range(8, 32, 2):
        for heading in (-1, 1):
            toward = np.sign(obstacle.vertices[0] - plan.states[k, :2])
            pose = plan.states[k, :3] + plan.state_tube[k, :3] * (*toward, heading)
            path = abandoned(pose, np.array([0.24, -0.55]))
            clearances.append(np.linalg.norm(path - obstacle.vertices[0], axis=1).min())
    return min(clearances) - obstacle.radius - plan.scenario.robot_radius


def test_a_plan_with_room_to_stop_is_clear_when_its_controller_dies_and_one_without_is_not():
    bare = solve(problems.scenario("turtlebot", **TIGHT)).plan
    kept = solve(problems.scenario("turtlebot", **TIGHT, reserve__stop=True)).plan
    assert least_clearance_of_stops(bare) < 0 <= least_clearance_of_stops(kept)
    with pytest.raises(CertificateError, match="passes obstacle 1"):
        verify(dataclasses.replace(bare, scenario=dataclasses.replace(bare.scenario, reserve=Reserve(stop=True))))


def test_the_planner_leaves_the_spare_room():
    plan = solve(problems.scenario("turtlebot", **TIGHT, reserve={"distance": 0.03, "share": 0.05})).plan
    assert (np.abs(plan.inputs) + plan.input_tube <= 0.9 * np.array([0.15, 0.4]) + 1e-9)[1:].all()
    wider = plan.scenario.changed(obstacles=[(0.7, -0.15, 0.13)])
    assert verify(dataclasses.replace(plan, scenario=wider)).holds


def test_a_start_that_faces_a_wall_is_refused_for_the_stop():
    scenario = problems.scenario("turtlebot", start=[2.9, 0, 0, 0, 0], reserve__stop=True)
    with pytest.raises(NoSafePlanError, match=r"upper limit for x.*0\.17\d m kept as the scenario's reserve"):
        solve(scenario)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [("car", {}, "not a wheeled base"), ("turtlebot", {"limits__state__upper": ".inf"}, "must bound the speed")],
)
def test_room_to_stop_needs_a_base_with_a_top_speed(model, changes, message):
    with pytest.raises(InputError, match=message):
        problems.scenario(model, reserve__stop=True, **changes)
