"""Solve time by phase, with each QP solver, and warm against cold. Arguments are scenarios to time."""

import sys

import numpy as np

from measuring import PHASES, median_of, milliseconds, table
from vision_sls import Options, Solver, solve
from vision_sls_bringup.shipped import open_scenario


def cold(names: list[str]) -> None:
    row = table("Cold solves, median, ms", "scenario", "QP", "cost", "iterations", "all", *PHASES)
    for name in names:
        for qp_solver, repeats in (("piqp", 15), ("osqp", 3)):
            scenario, options = open_scenario(name), Options(qp_solver=qp_solver)
            solution = median_of([solve(scenario, options) for _ in range(repeats)])
            cost = f"{solution.trajectory_cost + solution.tube_cost:.6g}"
            row(name.rpartition("/")[2], qp_solver, cost, solution.iterations, *milliseconds(solution))


def warm() -> None:
    scenario, random = open_scenario("turtlebot"), np.random.default_rng(0)
    states, position = solve(scenario).plan.states, np.array([1, 1, 0, 0, 0])
    changes = {
        "start, by up to 0.1 m and 0.1 rad": lambda: {
            "start": scenario.start + random.uniform(-0.1, 0.1, 5) * [1, 1, 1, 0, 0]
        },
        "start, 1 to 4 s along the plan": lambda: {"start": states[random.integers(5, 21)]},
        "goal, by up to 0.15 m": lambda: {"goal": scenario.goal + random.uniform(-0.15, 0.15, 5) * position},
        "obstacles, by up to 0.05 m": lambda: {
            "obstacles": [
                [*(disc.vertices[0] + random.uniform(-0.05, 0.05, 2)), disc.radius] for disc in scenario.obstacles
            ]
        },
    }
    row = table("Warm solves of turtlebot, 15 each, ms", "what changed", "median", "slowest")
    for name, change in changes.items():
        solutions = []
        for _ in range(15):
            solver = Solver(scenario)
            solver.solve()
            solutions.append(solver.solve(**change()))
        row(name, milliseconds(median_of(solutions))[0], f"{1e3 * max(s.solve_seconds for s in solutions):.0f}")


if __name__ == "__main__":
    cold(sys.argv[1:] or ["turtlebot"])
    warm()
