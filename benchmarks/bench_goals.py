"""The shipped TurtleBot, in one process, to 40 goals drawn from all the free floor within its limits."""

import collections
import re
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from measuring import table
from vision_sls import Scenario
from vision_sls_bringup.run_request import RunRequest
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.closed_loop import Rig
from vision_sls_bringup.simulation.run import drive_tour
from vision_sls_sim.runs.faults import room_at
from vision_sls_sim.runs.judge import judge_tour
from vision_sls_sim.worlds import World

TOURS, GOALS = 10, 4
NEAR = 0.5
"""Metres from a limit or an obstacle."""


def draw_goal(scenario: Scenario, world: World, random: np.random.Generator) -> np.ndarray:
    while True:
        place = random.uniform(scenario.state_limits.lower[:2], scenario.state_limits.upper[:2])
        if room_at(place[None], scenario, world)[0] > 0:
            return np.r_[place, random.uniform(-np.pi, np.pi)]


if __name__ == "__main__":
    scenario, random, groups, verdicts = open_scenario("turtlebot"), np.random.default_rng(0), {}, []
    with threadpool_limits(1), Rig(scenario) as rig:
        for seed in range(TOURS):
            request = RunRequest(scenario, None, [draw_goal(scenario, rig.world, random) for _ in range(GOALS)])
            verdict, goals = judge_tour(scenario, drive_tour(rig, request, seed), rig.world)
            verdicts.append(verdict)
            print(*(f"{goal.outcome} {goal.position_error:.2f}" for goal in goals), sep=", ", file=sys.stderr)
            for goal in goals:
                is_near = room_at(np.array([goal.goal[:2]]), scenario, rig.world)[0] < NEAR
                gist = re.sub(r"-?\d+(\.\d+)?", "N", goal.reason or "").rpartition("No safe plan")[2][:110]
                groups.setdefault(("near" if is_near else "open", goal.outcome, gist), []).append(goal)
    row = table(f"{TOURS * GOALS} goals", "place", "outcome", "reason", "goals", "true error, most: m, rad")
    for key, goals in sorted(groups.items()):
        errors = np.max([(goal.position_error, goal.heading_error) for goal in goals], axis=0)
        row(*key, len(goals), "{:.2f}, {:.2f}".format(*errors))
    table("All tours", "violations", "steps", "outside the tube", "least clearance, m")(
        dict(collections.Counter(each.violation for each in verdicts if each.violation)) or 0,
        sum(each.steps for each in verdicts),
        sum(each.steps_outside_tube for each in verdicts),
        f"{min(each.min_clearance for each in verdicts):.2f}",
    )
