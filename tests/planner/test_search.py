import dataclasses

import pytest

import problems
from adversary import broken_promises
from vision_sls import Options, solve
from vision_sls_core.models.wheeled_base import SPEED
from vision_sls_planner.search import Search
from vision_sls_planner.settings import DEFAULTS, SearchSettings
from vision_sls_planner.stopwatch import Stopwatch


@pytest.mark.parametrize(("model", "states", "horizon"), [("car", 4, 10), ("turtlebot", 5, 30)])
def test_a_goal_just_behind_with_no_time_to_turn_is_reached_in_reverse(model, states, horizon):
    terminal = {"lower": [-0.55, -0.2] + [-0.3] * (states - 2), "upper": [-0.25, 0.2] + [0.3] * (states - 2)}
    goal = [-0.4] + [0] * (states - 1)
    plan = solve(problems.scenario(model, horizon=horizon, obstacles=[], goal=goal, limits__terminal=terminal)).plan
    assert plan.states[:, SPEED].mean() < 0
    assert broken_promises(plan) == []


def test_exact_feedback_is_not_spent_on_a_long_horizon_that_misses_by_far():
    scenario = problems.scenario("single_integrator", observation__error_bound=0.2, uncertainty__process_rate=0.45)
    as_if_long = dataclasses.replace(DEFAULTS, search=SearchSettings(long_horizon=10, hopeless_violation=0.1))
    short, long = (
        Search(scenario, Options(), each).run(scenario, None, Stopwatch()) for each in (DEFAULTS, as_if_long)
    )
    assert short.best.variables.correction is not None
    assert long.best.variables.correction is None
    assert 0 < short.rank.violation < long.rank.violation


def test_a_deadline_with_no_room_for_exact_feedback_keeps_to_lqg_and_leaves_time_for_the_certificate():
    """The machine's speed is given, so that nothing here is timed."""
    scenario = problems.scenario("single_integrator", observation__error_bound=0.2, uncertainty__process_rate=0.45)
    corrections = []
    for product in (1e3, 1e5):
        watch = Stopwatch(3e5)
        watch.seconds_for = lambda _, product=product: product
        corrections.append(Search(scenario, Options()).run(scenario, None, watch).best.variables.correction)
        assert watch.remaining <= 3e5 - 0.6 * product
    assert [each is None for each in corrections] == [False, True]


def test_a_search_ends_at_its_count_of_iterations():
    scenario, watch = problems.scenario("turtlebot"), Stopwatch(max_iterations=2)
    Search(scenario, Options()).run(scenario, None, watch)
    assert (watch.iterations, watch.cut_short) == (2, True)
