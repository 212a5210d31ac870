import numpy as np
import pytest
import yaml

import problems
from touring import SHARP, sharp_scenario, strip
from vision_sls_core.formats.scenario_file import format_scenario, parse_scenario
from vision_sls_core.problem.tube_weights import derive_tube_weights
from vision_sls_core.util.errors import InputError

ENDS = {"horizon": 40, "start": 0, "goal": [1.5, 0, 0, 0, 0]}


def written(**changes):
    return yaml.safe_load(format_scenario(problems.scenario("turtlebot4", **changes)))


def test_a_robot_and_a_sensor_are_enough_for_goals():
    scenario = problems.scenario("turtlebot4")
    assert (scenario.model_name, scenario.has_horizon, scenario.reserve.stop) == ("turtlebot", False, True)
    assert scenario.state_limits.upper[3:].tolist() == [0.26, 1.0]


def test_a_plans_scenario_is_written_out_and_needs_no_preset():
    text = format_scenario(problems.scenario("turtlebot4", **ENDS))
    assert "robot:" not in text
    assert format_scenario(parse_scenario(text)) == text


def test_a_key_that_is_given_wins_and_its_neighbours_stay():
    stock = written(**ENDS)
    own = written(**ENDS, uncertainty__slip__per_metre=0.1, cost__tube__input=7, robot_radius=0.3, reserve__share=0)
    assert own["uncertainty"]["slip"] == stock["uncertainty"]["slip"] | {"per_metre": [0.1] * 3}
    assert (own["cost"]["tube"]["input"], own["robot_radius"]) == ([7, 7], 0.3)
    assert own["cost"]["tube"]["state"][:3] == stock["cost"]["tube"]["state"][:3]
    assert own["reserve"] == stock["reserve"] | {"share": 0}
    assert written(**ENDS) == stock


def test_the_weights_follow_the_bound_and_the_limits():
    def weights(**changes):
        return problems.scenario("turtlebot4", **ENDS, **changes).tube_weights

    np.testing.assert_allclose(weights(observation__error_bound=[0.09, 0.09, 0.04]).state[:3], weights().state[:3] / 4)
    assert weights(limits__input={"lower": -0.05, "upper": 0.05}).input[1] > 2 * weights().input[1]
    assert np.isfinite(weights(observation__error_bound=0, uncertainty__slip__per_metre=0).state).all()


def test_frames_that_state_their_own_bounds_are_weighed_by_their_forecast():
    scenario = sharp_scenario(strip(0, 1), is_preset=True)
    assert derive_tube_weights(scenario, 8.0).state[0] == pytest.approx(SHARP[0] ** -2)


def test_the_terminal_box_is_round_the_goal_and_at_rest():
    box = problems.scenario("turtlebot4", **ENDS, goal_tolerance__position=0.1).terminal_limits
    np.testing.assert_allclose([box.lower, box.upper], [[1.3, -0.2, -0.5, -0.03, -0.15], [1.7, 0.2, 0.5, 0.03, 0.15]])


@pytest.mark.parametrize("name", ["TurtleBot4", "TurtleBot 4", "turtlebot_4"])
def test_the_name_may_be_typed_as_the_makers_do(name):
    assert written(robot=name) == written()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"robot": "turtlebot3"}, "Choose turtlebot4"),
        ({"model": "car"}, "whose model is turtlebot"),
        ({"horizon": 40}, "start"),
        ({"observation": None}, "observation"),
        ({"cost": 3}, "cost"),
    ],
)
def test_what_a_preset_cannot_mend_gets_a_message(changes, message):
    with pytest.raises(InputError, match=message):
        problems.scenario("turtlebot4", **changes)
