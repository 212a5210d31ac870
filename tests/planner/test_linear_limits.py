import dataclasses

import numpy as np
import pytest

import problems
from adversary import Adversary, broken_promises
from vision_sls import solve
from vision_sls_core.plans.certificate import verify
from vision_sls_core.util.errors import CertificateError, InputError, NoSafePlanError

ROWS = {
    "single_integrator": {"state": [1, 0], "input": [0.5, -1], "upper": 1.2},
    "car": {"state": [0, 0, 0, 1], "input": [0, 0.3], "upper": 1.3},
    "f1tenth": {"input": [1, 2], "upper": 1.5},
}


@pytest.mark.parametrize("model", ROWS)
def test_a_row_that_binds_is_kept_against_the_worst_noise(model):
    scenario = problems.scenario(model, limits__linear=[ROWS[model]])
    plan, free = solve(scenario).plan, solve(problems.scenario(model)).plan
    assert broken_promises(plan) == []
    adversary = Adversary(plan)
    assert adversary.linear_rows(*adversary.worst_runs())[0].max() > 0.95 * ROWS[model]["upper"]
    with pytest.raises(CertificateError, match=r"passes limits\.linear\[0\]"):
        verify(dataclasses.replace(free, scenario=scenario))


def test_a_base_is_fast_when_straight_and_quick_to_turn_when_slow():
    wheel = [1, 0.233 / 2]
    ends = {"horizon": 40, "start": 0, "goal": [0.7, 1.3, 1.57, 0, 0], "cost__trajectory__state": [50, 50, 0, 0, 0]}
    plan = solve(problems.scenario("turtlebot4", **ends)).plan
    assert broken_promises(plan) == []
    assert np.abs(plan.states[:, 3:]).max(axis=0) @ wheel > 0.306  # No box on the two would allow that.
    assert (np.abs(Adversary(plan).worst_runs()[0][..., 3:]) @ wheel).max() <= 0.306


def test_a_stop_stays_behind_a_row_on_position():
    ends = {"horizon": 25, "start": 0, "goal": [1.0, 0, 0, 0, 0], "reserve": {"distance": 0, "share": 0}}
    plan = solve(problems.scenario("turtlebot4", **ends, limits__linear=[{"state": [2, 0, 0, 0, 0], "upper": 2}])).plan
    commands = (plan.states[:-1, 3] + plan.states[1:, 3]) / 2
    held_and_braked = 0.545 * commands + commands**2 / 1.8
    assert 0.97 < (plan.states[:-1, 0] + plan.state_tube[:-1, 0] + held_and_braked).max() <= 1


def test_a_start_outside_a_row_is_refused_by_its_name():
    with pytest.raises(NoSafePlanError, match=r"limits\.linear\[0\] \(on x and y\)"):
        solve(problems.scenario("single_integrator", limits__linear=[{"state": [1, 1], "upper": 1}]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"upper": 1}, r"limits\.linear\[0\] limits nothing"),
        ({"state": [1, 0, 0], "upper": 1}, r"limits\.linear\[0\]\.state has 3 values"),
        ({"state": [1, 0]}, "upper"),
    ],
)
def test_a_row_that_makes_no_sense_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        problems.scenario("single_integrator", limits__linear=[row])
