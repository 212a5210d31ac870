"""Close a doorway on the TurtleBot until no certified plan is left, with LQG feedback and with exact feedback."""

import dataclasses

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from measuring import save, table
from vision_sls_bringup.pictures import draw_plan
from vision_sls_bringup.shipped import open_scenario
from vision_sls_core.error_bound import ErrorBound
from vision_sls_core.errors import NoSafePlanError
from vision_sls_core.scenario import Scenario, Sensor
from vision_sls_planner import Options, Solution, solve

DOOR_X, POST_RADIUS, NOTCH = 0.3, 0.9, 0.02


def doorway(width: float) -> Scenario:
    """The shipped robot, noise and weights, on a straight drive. The posts leave no way round."""
    shipped = open_scenario("turtlebot")
    bound = shipped.sensor.error_bound.at(np.linspace(shipped.start, shipped.goal)).mean(axis=0)
    posts = [[DOOR_X, side * (width / 2 + POST_RADIUS), POST_RADIUS] for side in (1, -1)]
    scenario = dataclasses.replace(shipped, sensor=Sensor(shipped.sensor.matrix, ErrorBound.constant(bound)))
    return scenario.changed([-1.5, 0, 0, 0, 0], [1.5, 0, 0, 0, 0], posts)


def narrowest(feedback: str, width: float) -> tuple[float, Solution]:
    """The last doorway that has a plan, closing from this width, quickly at first."""
    solution = solve(doorway(width), Options(feedback=feedback))
    for notch in (4 * NOTCH, NOTCH):
        try:
            while True:
                solution, width = solve(doorway(width - notch), Options(feedback=feedback)), width - notch
        except NoSafePlanError:
            pass
    return width, solution


if __name__ == "__main__":
    row = table("The narrowest doorway", "feedback", "doorway, m", "tube's half-width in it, m", "solve, s")
    figure, width = Figure((10, 3.6), layout="constrained"), 1.6
    for axes, feedback in zip(figure.subplots(1, 2, sharey=True), ("lqg", "exact"), strict=True):
        width, solution = narrowest(feedback, width)
        plan = solution.plan
        tube = plan.state_tube[np.abs(plan.states[:, 0] - DOOR_X).argmin(), 1]
        row(feedback, f"{width:.2f}", f"{tube:.3f}", f"{solution.solve_seconds:.2f}")
        draw_plan(axes, plan)
        for x, y, radius in plan.scenario.obstacles:
            axes.add_patch(Circle((x, y), radius, color="0.6"))
        name = {"lqg": "LQG", "exact": "Exact"}[feedback]
        axes.set(
            xlim=(-1.7, 2.1), ylim=(-1.1, 1.1), title=f"{name} feedback: doorway {width:.2f} m, tube ±{tube:.2f} m"
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    save(figure, "doorway.png")
