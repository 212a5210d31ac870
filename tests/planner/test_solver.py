import dataclasses
import itertools
import re
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from adversary import broken_promises
from vision_sls import Options, Solver, solve
from vision_sls_bringup.shipped import open_scenario
from vision_sls_core.plans.certificate import verify
from vision_sls_core.util.errors import InputError, NoSafePlanError
from vision_sls_planner import stopwatch
from vision_sls_planner.scp import qp_solvers

REASON = (
    r"No safe plan: at step \d+ \(.* s\) the tube .*\d.* and .*\d.*\. "
    r"(Most of that width is (the initial error|process noise|perception error|linearisation error)|Move the|The traj)"
)


def cost_of(solution):
    return solution.trajectory_cost + solution.tube_cost


@pytest.mark.parametrize("model", problems.MODELS)
@pytest.mark.parametrize("noise_set", ["box", "ball"])
@pytest.mark.parametrize("linearization", ["bounded", "ignored"])
def test_every_option_gives_a_plan_that_keeps_its_promises(model, noise_set, linearization):
    for check, bound in itertools.product(["segments", "samples"], [0.02, problems.POLYNOMIALS[model]]):
        options = {"uncertainty__set": noise_set, "uncertainty__linearization": linearization, "obstacle_check": check}
        plan = solve(problems.scenario(model, observation__error_bound=bound, **options)).plan
        assert plan.guarantee == {"bounded": "certified", "ignored": "linearised"}[linearization]
        assert broken_promises(plan) == []


@settings(max_examples=60)
@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_a_random_scenario_gets_a_sound_plan_or_a_reason(seed):
    try:
        plan, reason = solve(problems.random_scenario(seed)).plan, ""
    except NoSafePlanError as error:
        plan, reason = None, str(error)
    assert re.match(REASON, reason) if plan is None else broken_promises(plan) == []


def test_light_dark_detours_to_the_light_and_ce_does_not():
    scenario = problems.scenario("single_integrator", uncertainty__linearization="ignored")
    solution = solve(scenario)
    assert solution.plan.states[:, 0].max() > 1.0
    assert cost_of(solution) <= 715.1  # What the paper's own code reaches.
    assert np.abs(solve(scenario, Options(method="ce")).plan.states[:, 0]).max() < 0.01


def test_the_car_goes_round_the_dark():
    scenario = problems.scenario("car")
    darkest = {
        method: scenario.sensor.error_bound.at(solve(scenario, Options(method)).plan.states).max()
        for method in ("sls", "ce")
    }
    assert darkest["sls"] < 0.5 * darkest["ce"]


@pytest.mark.parametrize("method", ["ce", "nr"])
def test_a_baseline_says_that_it_promises_nothing(method):
    solution = solve(problems.scenario("turtlebot"), Options(method))
    assert solution.plan.guarantee == "none"
    assert (solution.min_margin < 0) == (method == "nr")


def test_exact_feedback_passes_a_gap_that_lqg_cannot():
    walls = [{"center": [0.9, side * 5.27], "radius": 5.0} for side in (1, -1)]
    changes = {"obstacles": walls, "goal": [1.2, 0, 0, 0, 0], "limits__terminal__lower": [1.0, -0.3, -1, -0.1, -0.3]}
    scenario = problems.scenario("turtlebot", limits__terminal__upper=[2, 0.3, 1, 0.1, 0.3], **changes)
    scenario = dataclasses.replace(scenario, robot_radius=0.14)
    with pytest.raises(NoSafePlanError, match=r"gap between obstacle 1 at .* and obstacle 2"):
        solve(scenario, Options(feedback="lqg"))
    assert broken_promises(solve(scenario).plan) == []


@pytest.mark.slow
def test_a_start_from_which_the_gap_only_just_fits_gets_a_plan():
    assert broken_promises(solve(open_scenario("turtlebot").changed([-2.1, 0.5, 0.3, 0, 0])).plan) == []


@pytest.mark.parametrize("model", ["single_integrator", "turtlebot"])
def test_osqp_finds_the_plan_that_piqp_does(model):
    piqp, osqp = (solve(problems.scenario(model), Options(qp_solver=name)) for name in ("piqp", "osqp"))
    assert broken_promises(osqp.plan) == []
    assert cost_of(osqp) == pytest.approx(cost_of(piqp), rel=0.01)


ORDINARY = {
    "start at the goal": {"start": [3.0, 0, 0, 0]},
    "zero noise": {"uncertainty__initial": 0, "uncertainty__process_rate": 0, "observation__error_bound": 0},
    "a perfect sensor": {"observation__error_bound": 0},
    "a blind sensor": {"observation__matrix": [[0, 0, 0, 0]], "uncertainty__process_rate": 0.001},
    "zero weights": {"cost": {key: {"state": 0, "input": 0, "terminal": 0} for key in ("trajectory", "tube")}},
    "no limits": {"limits": {key: {"lower": -np.inf, "upper": np.inf} for key in ("state", "input")}},
    "one step": {"horizon": 1, "limits__terminal": None},
    "facing away": {"start": [0, 0, np.pi, 0]},
    "a point on the line": {"obstacles": [{"center": [1.5, 0], "radius": 0}]},
    "a disc on the line": {"obstacles": [{"center": [1.5, 0], "radius": 1.0}]},
    "a thin wall": {"obstacles": [{"vertices": [[1.5, -9], [1.5, 0.8]]}]},
    "a closed outline": {"obstacles": [{"vertices": [[1, -0.5], [1, 0.4], [2, 0.4], [2, -0.5], [1, -0.5]]}]},
    "a reference": {"goal": None, "reference": np.linspace([0, 0, 0, 0], [3, 0, 0, 0], 29).tolist()},
    "a wall": {"obstacles": [{"center": [1.5, 1e4 + 0.4], "radius": 1e4}]},
    "an obstacle far away": {"obstacles": [{"center": [1e9, -1e9], "radius": 1}]},
    "a fence with one gap": {"obstacles": [{"center": [1.5, y / 10], "radius": 0.1} for y in range(-25, 11)]},
    "a pocket": {
        "obstacles": [
            {"center": [0.4 + float(np.cos(a)), float(np.sin(a))], "radius": 0.15} for a in np.linspace(-1.2, 1.2, 12)
        ]
    },
}


@pytest.mark.parametrize("case", ORDINARY)
def test_odd_input_is_ordinary(case):
    assert broken_promises(solve(problems.scenario("car", **ORDINARY[case])).plan) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_headings_on_either_side_of_pi_take_the_short_way(sign):
    scenario = problems.scenario("car").changed([3.0, 0, sign * 3.0, 0], [0, 0, -sign * 3.0, 0])
    plan = solve(scenario).plan
    assert np.abs(plan.states[:, 2] - sign * np.pi).max() < 2
    assert broken_promises(plan) == []


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("single_integrator", {"observation__error_bound": 0.5, "uncertainty__initial": 0.4}, "initial error|percep"),
        ("single_integrator", {"observation__error_bound": 0.2}, r"step 20 .* 0\.3 m apart.*(perception|process)"),
        (
            "single_integrator",
            {"observation__error_bound": 0.14, "horizon": 60, "uncertainty__process_rate": 0.02},
            "is perception error",
        ),
        ("single_integrator", {"observation__error_bound": 0, "uncertainty__process_rate": 0.45}, "is process noise"),
        ("single_integrator", {"horizon": 5}, "itself does not fit: lengthen the horizon"),
        ("single_integrator", {"start": [6, 0]}, "step 0 .* upper limit for x .* 1 m past it. Move the start"),
        ("single_integrator", {"obstacles": [{"center": [0, 2], "radius": 0.1}]}, "step 0 .* obstacle 1"),
        ("single_integrator", {"obstacles": [{"center": [0, 0], "radius": 0.5}]}, "step 20 .* obstacle 1"),
        ("single_integrator", {"limits__terminal": {"lower": 7, "upper": 8}}, "limits.terminal leaves no x"),
        (
            "car",
            {
                "uncertainty__initial": [0, 0, 0.6, 0],
                "observation__matrix": [[0, 0, 0, 0]],
                "obstacles": [],
                "limits__terminal": {"lower": [1.9, -9, -7, 0], "upper": [2.1, 9, 7, 1]},
                "limits__state": {"lower": [-0.1, -9, -0.61, 0.5], "upper": [9, 9, 0.61, 0.7]},
                "start": [0, 0, 0, 0.6],
                "horizon": 22,
            },
            "is linearisation error",
        ),
    ],
)
def test_a_refusal_says_where_and_why(model, changes, message):
    with pytest.raises(NoSafePlanError, match=message):
        solve(problems.scenario(model, **changes))


@pytest.mark.parametrize(
    "change",
    [
        {"start": [0.03, -0.02, 0.05, 0, 0]},
        {"start": [0.5, 0.2, 0.2, 0.15, 0]},
        {"goal": [1.1, 0.3, 0, 0, 0]},
        {"goal": [0.7, 0.7, 1.0, 0, 0]},
        {"obstacles": []},
        {"obstacles": [[0.6, -0.3, 0.1], [0.2, 0.9, 0.3], [2.0, 2.0, 0.1]]},
        {"obstacles": [[0.7, 0.25, 0.0]], "goal": [1.2, -0.2, 0, 0, 0]},
    ],
)
def test_a_warm_solve_is_sound_and_about_as_good_as_a_cold_one(change):
    scenario = problems.scenario("turtlebot")
    solver = Solver(scenario)
    solver.solve()
    warm, cold = solver.solve(**change), solve(scenario.changed(**change))
    assert broken_promises(warm.plan) == []
    assert cost_of(warm) < 1.05 * cost_of(cold)
    for name, value in change.items():
        found = getattr(warm.plan.scenario, name)
        assert (
            [[*disc.vertices[0], disc.radius] for disc in found] if name == "obstacles" else found.tolist()
        ) == value


def test_a_failed_solve_leaves_nothing_behind():
    spoiled, fresh = (Solver(problems.scenario("car")) for _ in range(2))
    for solver in (spoiled, fresh):
        solver.solve()
    for change in ({"goal": [40, 0, 0, 0]}, {"obstacles": [[3, 0, 1]]}, {"start": [np.nan] * 4}, {"deadline": 0}):
        with pytest.raises((NoSafePlanError, InputError)):
            spoiled.solve(**change)
    after, expected = (solver.solve(start=[0.1, 0, 0, 0]).plan for solver in (spoiled, fresh))
    np.testing.assert_allclose(after.states, expected.states, atol=1e-5)


def test_at_any_deadline_the_answer_is_a_certified_plan_or_none(monkeypatch):
    """The clock counts its own readings, so this does not depend on the computer's speed."""
    monkeypatch.setattr(stopwatch, "time", types.SimpleNamespace(perf_counter=itertools.count().__next__))
    scenario, costs = problems.scenario("car"), []
    whole = solve(scenario)
    for deadline in np.linspace(0, whole.solve_seconds, 12):
        try:
            solution = Solver(scenario).solve(deadline=deadline)
        except NoSafePlanError as error:
            costs.append(np.inf if "before the deadline" in str(error) else np.nan)
        else:
            verify(solution.plan)
            assert solution.solve_seconds <= deadline + whole.solve_seconds / whole.iterations
            costs.append(cost_of(solution))
    assert costs[0] == np.inf
    assert costs == sorted(costs, reverse=True)
    assert any(cost_of(whole) < cost < np.inf for cost in costs)


@pytest.mark.parametrize("wrong", [np.nan, 0.3])
def test_a_wrong_answer_from_the_qp_solver_is_not_used(monkeypatch, wrong):
    expected, honest, calls = solve(problems.scenario("turtlebot")), qp_solvers.Piqp.solve, itertools.count()

    def liar(self, qp, seconds):
        solution = honest(self, qp, seconds)
        if next(calls) == 1:
            solution = dataclasses.replace(solution, x=solution.x + wrong)
            assert solution.residual(qp) > 1e-2
        return solution

    monkeypatch.setattr(qp_solvers.Piqp, "solve", liar)
    assert cost_of(solve(problems.scenario("turtlebot"))) == pytest.approx(cost_of(expected), rel=1e-2)


EXTREME = {
    "a step that overflows": {"dt": 10, "horizon": 10},
    "far ends": {"goal": 1e9, "limits": ORDINARY["no limits"]["limits"], "horizon": 8},
    "no input": {"limits__input": {"lower": 0, "upper": 0}, "horizon": 8},
    "huge process noise": {"uncertainty__process_rate": 1e6, "horizon": 8},
    "a huge error bound": {"observation__error_bound": 1e12, "horizon": 8},
}


@pytest.mark.parametrize("model", ["car", "quadrotor"])
@pytest.mark.parametrize("case", EXTREME)
def test_extreme_numbers_end_in_a_certified_plan_or_a_reason(model, case):
    try:
        plan, reason = solve(problems.scenario(model, **EXTREME[case])).plan, ""
    except NoSafePlanError as error:
        plan, reason = None, str(error)
    assert reason.startswith("No safe plan") if plan is None else verify(plan).holds


def test_an_unknown_option_lists_the_choices():
    with pytest.raises(InputError, match=r"qp_solver is 'mosek'\. Choose one of piqp, osqp"):
        Options(qp_solver="mosek")
