"""The shipped perception models on fresh frames, and the TurtleBot's closed loop on 20 seeds."""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from frames import fresh_errors
from measuring import table
from vision_sls_bringup.closed_loop import Rig
from vision_sls_bringup.collect import scatter_states
from vision_sls_bringup.shipped import MODELS, open_scenario
from vision_sls_core.model_card import load_model_card
from vision_sls_perception import calibration
from vision_sls_planner import solve
from vision_sls_sim.judge import judge

FRAMES, SEEDS = 1000, 20


def perception(names: list[str]) -> None:
    columns = ("coverage", "95% interval", "error at 99%", "mean bound", "ms a frame: median, 99%")
    row = table(f"Perception on {FRAMES} fresh frames, output by output", "model", "states from", *columns)
    for name in names:
        scenario, random = open_scenario(name), np.random.default_rng(77)
        bound = load_model_card(MODELS / name).sensor.error_bound
        plan, steps = solve(scenario).plan, random.integers(scenario.horizon, size=FRAMES)
        in_tube = plan.states[steps] + plan.state_tube[steps] * random.uniform(-1, 1, (FRAMES, len(scenario.start)))
        for place, states in {"its region": scatter_states(scenario, FRAMES, 77), "the plan's tube": in_tube}.items():
            errors, seconds = fresh_errors(scenario, states, random)
            hits = calibration.covered(bound, states, errors)
            row(
                name,
                place,
                f"{hits / FRAMES:.2%}",
                "{:.2%} to {:.2%}".format(*calibration.coverage_interval(hits, FRAMES)),
                *(
                    ", ".join(f"{v:.3f}" for v in part)
                    for part in (np.quantile(errors, 0.99, 0), bound.at(states).mean(0))
                ),
                "{:.1f}, {:.1f}".format(*1e3 * np.quantile(seconds, [0.5, 0.99])),
            )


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
