import numpy as np
import pytest

from vision_sls_bringup.closed_loop import drive
from vision_sls_sim import room
from vision_sls_sim.judge import judge


def test_the_shipped_drive_is_long_blocked_and_certified(shipped_plan):
    scenario = shipped_plan.scenario
    line = np.linspace(scenario.start[:2], scenario.goal[:2])
    assert np.linalg.norm(line[-1] - line[0]) >= 3
    assert not room.is_free(line, scenario.robot_radius).all()
    assert (scenario.process_rate >= [0.01, 0.01, 0.01, 1e-4, 1e-4]).all()
    assert (shipped_plan.guarantee, scenario.noise_is_box, scenario.checks_segments) == ("certified", True, True)


def test_the_shipped_limits_and_obstacles_keep_the_robot_off_all_furniture(shipped_plan):
    scenario = shipped_plan.scenario
    positions = np.random.default_rng(0).uniform(
        scenario.state_limits.lower[:2], scenario.state_limits.upper[:2], (50_000, 2)
    )
    distances = np.linalg.norm(positions[:, None] - scenario.obstacles[:, :2], axis=-1) - scenario.obstacles[:, 2]
    assert room.is_free(positions[distances.min(axis=1) >= scenario.robot_radius], 0.175).all()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_robot_reaches_the_goal_from_its_camera_inside_its_tube(shipped_plan, encoder, camera, seed):
    verdict = judge(shipped_plan, drive(shipped_plan, encoder, camera, seed))
    assert (verdict.outcome, verdict.steps_outside_tube, verdict.steps) == ("reached", 0, shipped_plan.scenario.horizon)


def test_the_robot_comes_to_rest_when_perception_fails(shipped_plan, encoder, camera, monkeypatch):
    observe, left = encoder.observe, iter(range(50))
    monkeypatch.setattr(encoder, "observe", lambda image: observe(image) + 0 * next(left, np.nan))
    trace = drive(shipped_plan, encoder, camera, 0)
    verdict = judge(shipped_plan, trace)
    assert (verdict.outcome, verdict.steps_outside_tube) == ("stopped", 0)
    assert trace.states[:, 3].max() > 0.1
    assert not trace.states[-1, 3:].any()
