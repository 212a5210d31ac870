"""The shipped TurtleBot: perception on fresh frames, and closed-loop runs on 20 seeds."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from measuring import table
from vision_sls_bringup.closed_loop import drive
from vision_sls_bringup.collect import scatter_poses
from vision_sls_bringup.shipped import MODELS, open_scenario
from vision_sls_core.model_card import load_model_card
from vision_sls_perception import calibration
from vision_sls_perception.encoder import Encoder
from vision_sls_planner import solve
from vision_sls_sim.camera import Camera
from vision_sls_sim.judge import judge
from vision_sls_sim.lighting import Lighting

FRAMES, SEEDS = 2000, 20


def perception(camera: Camera, encoder: Encoder) -> None:
    bound, random = load_model_card(MODELS / "turtlebot").sensor.error_bound, np.random.default_rng(77)
    scenario = open_scenario("turtlebot")
    plan, steps = solve(scenario).plan, random.integers(scenario.horizon, size=FRAMES)
    places = {
        "the model's region": scatter_poses(scenario, FRAMES, seed=77),
        "the plan's tube": (plan.states[steps] + plan.state_tube[steps] * random.uniform(-1, 1, (FRAMES, 5)))[:, :3],
    }
    columns = ("coverage", "95% interval", "error at 99%", "mean bound", "ms a frame: median, 99%")
    row = table(f"Perception on {FRAMES} fresh frames; x, y, heading", "poses from", *columns)
    for name, poses in places.items():
        seen, seconds = [], []
        for pose in poses:
            frame = camera.capture(pose, Lighting.draw(random), random)
            before = time.perf_counter()
            seen.append(encoder.observe(frame))
            seconds.append(time.perf_counter() - before)
        errors = calibration.pose_errors(np.array(seen), poses)
        hits = calibration.covered(bound, poses, errors)
        row(
            name,
            f"{hits / FRAMES:.2%}",
            "{:.2%} to {:.2%}".format(*calibration.coverage_interval(hits, FRAMES)),
            *(", ".join(f"{v:.3f}" for v in part) for part in (np.quantile(errors, 0.99, 0), bound.at(poses).mean(0))),
            "{:.1f}, {:.1f}".format(*1e3 * np.quantile(seconds, [0.5, 0.99])),
        )


def runs(camera: Camera, encoder: Encoder) -> None:
    plan = solve(open_scenario("turtlebot")).plan
    verdicts = [judge(plan, drive(plan, encoder, camera, seed)) for seed in range(SEEDS)]
    columns = ("reached", "steps outside the tube", "least clearance, m", "furthest from the goal, m", "widest tube, m")
    table(f"Seeds 0 to {SEEDS - 1}", *columns)(
        sum(verdict.outcome == "reached" for verdict in verdicts),
        sum(verdict.steps_outside_tube for verdict in verdicts),
        f"{min(verdict.min_clearance for verdict in verdicts):.3f}",
        f"{max(verdict.goal_distance for verdict in verdicts):.3f}",
        "±{:.2f} in x, ±{:.2f} in y".format(*plan.state_tube.max(axis=0)),
    )


if __name__ == "__main__":
    with Camera() as camera, threadpool_limits(1):
        for benchmark in (perception, runs):
            benchmark(camera, Encoder.load(MODELS / "turtlebot"))
