import numpy as np
import pytest

import problems
from adversary import broken_promises
from vision_sls import Solver, solve
from vision_sls_planner.initial_guess.cold_start import RouteTracker
from vision_sls_planner.paths.routes import Routes
from vision_sls_planner.settings import GuessSettings, Settings


def cost_of(solution):
    return solution.trajectory_cost + solution.tube_cost


def forbid_ipopt(monkeypatch):
    monkeypatch.setattr(RouteTracker, "track", lambda *_: pytest.fail("IPOPT was called"))


@pytest.mark.parametrize("model", problems.MODELS)
def test_from_a_quarter_of_the_way_along_a_warm_solve_needs_no_ipopt_and_is_as_good(model, monkeypatch):
    scenario = problems.scenario(model)
    solver = Solver(scenario)
    start = solver.solve().plan.states[scenario.horizon // 4]
    cold = solve(scenario.changed(start))
    forbid_ipopt(monkeypatch)
    warm = solver.solve(start=start)
    assert broken_promises(warm.plan) == []
    assert cost_of(warm) < 1.02 * cost_of(cold)


def test_a_receding_horizon_follows_a_bend_without_ipopt(monkeypatch):
    def on_circle(length):
        return np.array([2 * np.sin(length / 2), 2 - 2 * np.cos(length / 2), length / 2, 0, 0])

    limits = {"limits__state__lower": [-9, -9, -7, -0.1, -0.55], "limits__state__upper": [9, 9, 7, 0.24, 0.55]}
    solver = Solver(problems.scenario("turtlebot", obstacles=[], **limits).changed(goal=on_circle(1.2)))
    plan = solver.solve().plan
    forbid_ipopt(monkeypatch)
    for second in range(1, 13):
        plan = solver.solve(start=plan.states[5], goal=on_circle(1.2 + 0.15 * second)).plan
    assert plan.states[0, 2] > 0.8
    assert broken_promises(plan) == []


def test_a_linear_model_needs_no_ipopt_even_when_cold_and_its_guess_is_the_same(monkeypatch):
    scenario = problems.scenario("single_integrator")
    route, tight = Routes(scenario).roomy(), {"ipopt_tolerance": 1e-9, "ipopt_complementarity": 1e-9}
    settings = Settings(guess=GuessSettings(**tight))
    direct = RouteTracker(scenario.model, scenario.horizon, settings)
    monkeypatch.setattr(direct, "_solver", None)
    monkeypatch.setattr(scenario.model, "is_linear", False)
    by_ipopt = RouteTracker(scenario.model, scenario.horizon, settings).track(scenario, route)
    np.testing.assert_allclose(direct.track(scenario, route), by_ipopt, atol=1e-4)
