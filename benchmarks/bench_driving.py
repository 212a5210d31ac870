"""The shipped perception models on fresh frames, and the TurtleBot's closed loop on 20 seeds."""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from frames import across_tube, try_frames
from measuring import PERCEPTION, perception_cells, table
from vision_sls import solve
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.closed_loop import Rig
from vision_sls_bringup.simulation.collect import scatter_states
from vision_sls_sim.runs.judge import judge

SEEDS = 20


def perception(names: list[str]) -> None:
    row = table("Perception on fresh frames, output by output", "model", "states from", *PERCEPTION)
    for name in names:
        scenario, random, is_turtlebot = open_scenario(name), np.random.default_rng(77), name == "turtlebot"
        places = {
            "its region": scatter_states(scenario, 4000 if is_turtlebot else 1000, 77, everywhere=is_turtlebot),
            "the plan's tube": across_tube(solve(scenario).plan, 1000, random),
        }
        for place, states in places.items():
            row(name, place, *perception_cells(try_frames(scenario, states, random)))


def runs() -> None:
    plan = solve(open_scenario("turtlebot")).plan
    with Rig(plan.scenario) as rig:
        verdicts = [judge(plan, rig.drive(plan, seed).trace, rig.world) for seed in range(SEEDS)]
    columns = ("reached", "steps outside the tube", "least clearance, m", "furthest from the goal, m", "widest tube, m")
    table(f"The TurtleBot on seeds 0 to {SEEDS - 1}", *columns)(
        sum(verdict.outcome == "reached" for verdict in verdicts),
        sum(verdict.steps_outside_tube for verdict in verdicts),
        f"{min(verdict.min_clearance for verdict in verdicts):.3f}",
        f"{max(verdict.goal_distance for verdict in verdicts):.3f}",
        "±{:.2f} in x, ±{:.2f} in y".format(*plan.state_tube.max(axis=0)),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        perception(sys.argv[1:] or ["turtlebot", "car", "quadrotor", "f1tenth"])
        runs()
