"""Starts at random poses in the simulated living room, from pixels: none may be given for a wrong place.

    bench_starts.py [MODEL [STARTS]]

Each is a first goal's, up to the set of states that the controller gives the planner. MODEL is the folder of a
perception model for that room, and by default the shipped one.
"""

import collections
import dataclasses
import re
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from bench_goals import draw_goal
from measuring import table
from vision_sls import Scenario, VisionSlsError
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.closed_loop import ClosedLoop, Rig
from vision_sls_bringup.simulation.goal_run import GoalRun
from vision_sls_controller.execution.plan_executor import PlanExecutor
from vision_sls_core.util.arrays import wrap
from vision_sls_sim.runs.simulation import Simulation

STARTS = 200
WRONG = np.array([0.15, 0.15, 0.15])
"""Metres and radians outside its set, from which a start is at a wrong place, and not merely outside a 99% bound."""


@dataclasses.dataclass(frozen=True)
class Tried:
    outcome: str
    seconds: float
    turned: float
    errors: np.ndarray
    half_widths: np.ndarray


def try_start(rig: Rig, scenario: Scenario, seed: int) -> Tried:
    simulation = Simulation(scenario, rig.world, seed)
    goals = GoalRun(ClosedLoop(simulation, PlanExecutor(scenario), rig.perceive))
    errors = half_widths = np.full(3, np.nan)
    try:
        start = goals.executor_for(scenario.goal[:3]).await_start()
    except VisionSlsError as error:
        outcome = "none: " + re.sub(r".*given: ", "", str(error))
    else:
        apart, half_widths = (simulation.plant.state - start.state)[:3], start.error[:3]
        errors = np.abs(np.r_[apart[:2], wrap(apart[2:])])
        beyond = errors - half_widths
        outcome = (
            "WRONG PLACE" if (beyond > WRONG).any() else "outside its set" if beyond.max() > 0 else "inside its set"
        )
    return Tried(outcome, simulation.time, np.abs(np.diff(simulation.history[:, 2])).sum(), errors, half_widths)


if __name__ == "__main__":
    scenario = open_scenario("turtlebot", model=sys.argv[1] if sys.argv[1:] else "")
    count, random, groups = (
        int(sys.argv[2]) if sys.argv[2:] else STARTS,
        np.random.default_rng(0),
        collections.defaultdict(list),
    )
    with threadpool_limits(1), Rig(scenario) as rig:
        for seed in range(count):
            pose = draw_goal(scenario, rig.world, random)
            tried = try_start(
                rig, scenario.changed(np.r_[pose, 0, 0], initial_error=scenario.initial_error * (0, 0, 0, 1, 1)), seed
            )
            print(seed, pose.round(2), tried.outcome, file=sys.stderr)
            groups[tried.outcome].append(tried)
    row = table(
        f"{count} starts",
        "start",
        "count",
        "seconds: median, most",
        "turned, rad: median, most",
        "error, most: m, rad",
        "half-width, median: m, rad",
    )
    for outcome, group in sorted(groups.items()):
        errors, widths = (
            np.max([each.errors for each in group], axis=0),
            np.median([each.half_widths for each in group], axis=0),
        )
        row(
            outcome,
            len(group),
            *(
                "{:.1f}, {:.1f}".format(*np.quantile([getattr(each, name) for each in group], [0.5, 1]))
                for name in ("seconds", "turned")
            ),
            *(f"{part[:2].max():.3f}, {part[2]:.3f}" for part in (errors, widths)),
        )
    sys.exit("WRONG PLACE" in groups)
