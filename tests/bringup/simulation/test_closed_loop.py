import numpy as np
import pytest

import problems
from vision_sls import Options, solve
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.closed_loop import Rig
from vision_sls_sim.runs.judge import judge
from vision_sls_sim.worlds.living_room import LivingRoom
from vision_sls_sim.worlds.parking_lot import CANOPY_CENTER, CANOPY_RADIUS

pytestmark = pytest.mark.slow


def test_the_shipped_drive_is_long_blocked_and_certified(shipped_plan):
    scenario = shipped_plan.scenario
    line = np.linspace(scenario.start[:2], scenario.goal[:2])
    assert np.linalg.norm(line[-1] - line[0]) >= 3
    assert not LivingRoom.is_free(line).all()
    assert (scenario.process_rate >= [0.01, 0.01, 0.01, 1e-4, 1e-4]).all()
    assert (shipped_plan.guarantee, scenario.noise_is_box, scenario.checks_segments) == ("certified", True, True)


def test_the_shipped_limits_and_obstacles_keep_the_robot_off_all_furniture(shipped_plan):
    scenario = shipped_plan.scenario
    positions = np.random.default_rng(0).uniform(
        scenario.state_limits.lower[:2], scenario.state_limits.upper[:2], (50_000, 2)
    )
    distances = scenario.obstacles.separate(positions)[1].min(axis=1)
    assert LivingRoom.is_free(positions[distances >= scenario.robot_radius]).all()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_robot_reaches_the_goal_from_its_camera_inside_its_tube(shipped_plan, rig, seed):
    verdict = judge(shipped_plan, rig.drive(shipped_plan, seed).trace, rig.world)
    assert (verdict.outcome, verdict.steps_outside_tube, verdict.steps) == ("reached", 0, shipped_plan.scenario.horizon)


def test_a_base_that_brakes_to_the_last_step_is_within_the_terminal_speed():
    """It holds its last mid-step command, which is faster than the plan's last state."""
    terminal = {"lower": [0.3, -0.3, -1, -0.05, -0.2], "upper": [1.0, 0.3, 1, 0.05, 0.2]}
    changes = {"horizon": 20, "start": [0, 0, 0, 0, 0], "goal": [0.7, 0, 0, 0, 0], "obstacles": []}
    scenario = problems.scenario(
        "turtlebot", **changes, limits__terminal=terminal, cost__trajectory__terminal=[1e4, 1, 1, 0, 0]
    )
    plan = solve(scenario).plan
    with Rig(scenario) as rig:
        trace = rig.drive(plan, 0).trace
        assert judge(plan, trace, rig.world).outcome == "reached"
    assert 0.03 < trace.at_steps(scenario.dt)[-1, 3] <= 0.05


@pytest.mark.parametrize("name", ["light_dark", "car", "quadrotor", "humanoid", "f1tenth"])
def test_each_system_reaches_its_goal_and_its_plant_keeps_to_the_process_noise(name):
    scenario = open_scenario(name)
    plan = solve(scenario).plan
    assert scenario.noise_is_box
    assert plan.guarantee == ("linearised" if name == "humanoid" else "certified")
    with Rig(scenario) as rig:
        trace = rig.drive(plan, 0, corners=True).trace
        verdict = judge(plan, trace, rig.world)
    assert (verdict.outcome, verdict.steps_outside_tube) == ("reached", 0)
    states = trace.at_steps(scenario.dt)
    pushes = np.abs(states[1:] - scenario.model.step(np.c_[states[:-1], trace.inputs])) / (
        scenario.dt * scenario.process_rate
    )
    assert 0.5 < pushes.max() <= 1 + 1e-9


def test_at_its_rated_torques_the_humanoid_keeps_its_limits_only_with_the_tubes_counted():
    scenario = open_scenario("humanoid_rated")
    robust, naive = (solve(scenario, Options(method=method)).plan for method in ("sls", "nr"))
    assert (np.abs(robust.inputs) + robust.input_tube).max(axis=0)[13:].max() == pytest.approx(25, abs=0.05)
    with Rig(scenario) as rig:
        outcomes = [judge(plan, rig.drive(plan, 0).trace, rig.world).outcome for plan in (robust, naive)]
    assert outcomes == ["reached", "violated"]


def test_the_cars_bound_is_larger_under_the_canopy_and_its_plan_goes_round():
    scenario = open_scenario("car")
    states = solve(scenario).plan.states
    under = scenario.sensor.error_bound.at(np.array([[*CANOPY_CENTER, 0, 0]]))[0]
    assert (under > 2 * np.median(scenario.sensor.error_bound.at(states), axis=0)).all()
    line = np.linspace(scenario.start[:2], scenario.goal[:2])
    nearest = [np.linalg.norm(path - CANOPY_CENTER, axis=1).min() for path in (line, states[:, :2])]
    assert nearest[0] < CANOPY_RADIUS < nearest[1]
