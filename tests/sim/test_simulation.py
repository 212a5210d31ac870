import dataclasses

import numpy as np
import pytest

from vision_sls_sim import camera as lens
from vision_sls_sim.judge import judge
from vision_sls_sim.lighting import Lighting
from vision_sls_sim.meshes import sheet
from vision_sls_sim.renderer import Renderer
from vision_sls_sim.simulation import Simulation
from vision_sls_sim.trace import Trace


def test_the_picture_agrees_with_the_published_intrinsics():
    marker = sheet((2, 0.51, 0.29), (0, -0.22, 0), (0, 0, 0.22), np.full((4, 4, 3), (255, 0, 0), np.uint8))
    renderer = Renderer([marker])
    image = renderer.view(np.zeros(3), 0.0, lens.SIZE, lens.FIELD_OF_VIEW, Lighting())
    renderer.close()
    rows, columns = np.nonzero(image[..., 1] < 50)
    expected = np.array(lens.PRINCIPAL_POINT) - lens.FOCAL_LENGTH * 0.4 / 2
    np.testing.assert_allclose([columns.mean(), rows.mean()], expected, atol=0.4)


def test_the_seed_decides_the_start_the_light_and_the_frames(shipped_plan, camera):
    scenario = shipped_plan.scenario
    first, again, other = runs = [Simulation(scenario, camera, seed) for seed in (1, 1, 2)]
    for run in runs:
        assert (np.abs(run.state - scenario.start) <= scenario.initial_error).all()
        for _ in range(8):
            run.tick()
    assert first.lighting == again.lighting != other.lighting
    assert (first.state[:3] != other.state[:3]).all()
    np.testing.assert_array_equal(first.take_frame()[1], again.take_frame()[1])
    assert other.take_frame()[1].shape == (250, 250, 3)
    assert other.take_frame() is None


def test_the_camera_runs_free_of_the_steps(shipped_plan, camera):
    run, stamps = Simulation(shipped_plan.scenario, camera, 0), []
    while run.time < 1:
        run.tick()
        stamps += [frame[0]] if (frame := run.take_frame()) else []
    np.testing.assert_allclose(np.diff(stamps), 1 / 30, rtol=0.01)
    assert len(np.unique(np.round(np.array(stamps) % 0.2, 4))) == len(stamps)


def perfect(plan):
    """The trace of a robot that is exactly on its plan."""
    ticks = np.arange(40 * len(plan.inputs) + 1) / 40
    states = plan.states.copy()
    states[1:, 3:] = (states[1:, 3:] + states[:-1, 3:]) / 2
    dense = np.column_stack([np.interp(ticks, np.arange(len(states)), column) for column in states.T])
    return Trace(dense, 0.0, plan.inputs.copy(), "")


@pytest.mark.parametrize(
    ("tick", "state", "outcome", "violation", "outside"),
    [
        (0, {}, "reached", None, 0),
        (40, {0: -1.8}, "reached", None, 1),
        (2020, {0: -0.1, 1: 0.05}, "violated", "touched", 0),
        (2020, {0: 0.0, 1: -1.8}, "violated", "touched the room's sofa", 0),
        (2000, {3: 0.25}, "violated", "broke limits.state", 1),
        (-1, {0: 2.2}, "violated", "broke limits.terminal", 1),
    ],
)
def test_the_judge_finds_each_violation(shipped_plan, tick, state, outcome, violation, outside):
    trace = perfect(shipped_plan)
    trace.states[tick, list(state)] = list(state.values())
    verdict = judge(shipped_plan, trace)
    assert (verdict.outcome, verdict.steps_outside_tube) == (outcome, outside)
    assert verdict.violation is None if violation is None else violation in verdict.violation


def test_a_stop_short_of_the_goal_is_no_violation(shipped_plan):
    trace = perfect(shipped_plan)
    verdict = judge(
        shipped_plan, dataclasses.replace(trace, states=trace.states[:500], inputs=trace.inputs[:9], stop_reason="why")
    )
    assert (verdict.outcome, verdict.stop_reason, verdict.steps) == ("stopped", "why", 9)
