"""The CPU time of cold solves, warm solves and `verify`, on one core.

    bench_planner.py [SCENARIO...] [--corridor SCENARIO] [--beside COMMIT] [--osqp]

With `--beside`, that commit of this repository takes turns with this tree, so both meet the same load.
Each is a process of its own, which runs this file and uses only the public interface.
"""

import argparse
import contextlib
import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from vision_sls import Options, Solution, Solver, load_scenario, verify

ROOT = Path(__file__).parents[1]
COLD = ("light_dark", "f1tenth", "car", "quadrotor", "turtlebot", "humanoid", "humanoid_rated")
ALONG = np.array([0.2, 0, 0, 0, 0])
REPEATS, FEWEST_REPEATS, SECONDS_A_ROW = 31, 5, 15
WARM_UPS = 5
Measure = Callable[..., dict[str, Any]]


def cold(name: str, qp_solver: str, _: int) -> Callable[[], Solution]:
    return Solver(load_scenario(name), Options(qp_solver=qp_solver)).solve


def moved_along(name: str, number: int) -> Callable[[], Solution]:
    """Start and goal are both 0.2 m further than in the last solve."""
    solver, solutions = _series(name, "moved")
    first = solutions[0].plan.scenario
    return lambda: solver.solve(start=first.start + (number + 1) * ALONG, goal=first.goal + (number + 1) * ALONG)


def receding(name: str, _: int) -> Callable[[], Solution]:
    """The robot has driven the last plan for 1 s, and the goal is as far ahead of it as the first was."""
    solver, solutions = _series(name, "receding")
    first, start = solutions[0].plan.scenario, solutions[-1].plan.states[5]

    def replan() -> Solution:
        solutions.append(solver.solve(start=start, goal=first.goal + np.eye(5)[0] * (start - first.start)))
        return solutions[-1]

    return replan


def verified(name: str, _number: int) -> Callable[[], Solution]:
    solution = _series(name, "verified")[1][0]
    for _ in range(WARM_UPS):  # So that the processor's caches hold this process, and not the other.
        verify(solution.plan)
    return lambda: verify(solution.plan) and solution


def changed(what: str, number: int) -> Callable[[], Solution]:
    """The shipped `turtlebot`, solved once and then with one change."""
    scenario, random = load_scenario("turtlebot"), np.random.default_rng(number)
    solver = Solver(scenario)
    states, discs = solver.solve().plan.states, scenario.obstacles
    change = {
        "start": {"start": scenario.start + random.uniform(-0.1, 0.1, 5) * [1, 1, 1, 0, 0]},
        "progress": {"start": states[random.integers(5, 21)]},
        "goal": {"goal": scenario.goal + random.uniform(-0.15, 0.15, 5) * [1, 1, 0, 0, 0]},
        "obstacles": {"obstacles": [[*(d.vertices[0] + random.uniform(-0.05, 0.05, 2)), d.radius] for d in discs]},
    }[what]
    return lambda: solver.solve(**change)


@functools.cache
def _series(name: str, _: str) -> tuple[Solver, list[Solution]]:
    solver = Solver(load_scenario(name))
    return solver, [solver.solve()]


def serve() -> None:
    """Answer each line, which names one of the functions above and its arguments, with one measurement."""
    jobs = {job.__name__: job for job in (cold, moved_along, receding, verified, changed)}
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        work, before = jobs[name](*arguments), time.process_time()
        solution, seconds = work(), time.process_time() - before
        cost, shares = solution.trajectory_cost + solution.tube_cost, solution.phase_seconds
        phases = {phase: seconds * part / solution.solve_seconds for phase, part in shares.items()}
        print(json.dumps({"seconds": seconds, "cost": cost, "iterations": solution.iterations} | phases), flush=True)


@contextlib.contextmanager
def server(tree: Path) -> Iterator[Measure]:
    variables = {"PYTHONPATH": os.pathsep.join(map(str, tree.glob("src/*"))), "OMP_NUM_THREADS": "1"}
    variables |= {name: os.environ[name] for name in ("HOME", "XDG_CACHE_HOME") if name in os.environ}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, __file__, "--serve"], env=variables, **pipes) as process:

        def measure(job: Callable[..., Any], *arguments: object) -> dict[str, Any]:
            print(json.dumps([job.__name__, *arguments]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def write_corridor(path: Path) -> str:
    """The shipped TurtleBot between two walls 1.2 m apart, for 8 s, with a sensor good to 0.045 m and 0.02 rad."""
    from vision_sls_bringup.shipped import scenario_path

    document = yaml.safe_load(scenario_path("turtlebot").read_text(encoding="utf-8"))
    walls = [{"vertices": [[-1, y], [11, y], [11, 1.2 * y], [-1, 1.2 * y]]} for y in (-0.6, 0.6)]
    document |= {"horizon": 40, "start": [0] * 5, "goal": [1.3, 0, 0, 0, 0], "obstacles": walls}
    document["observation"] = {"selects": [0, 1, 2], "error_bound": [0.045, 0.045, 0.02]}
    limits = document["limits"]
    limits["state"]["upper"][0] = 12
    limits["terminal"]["lower"][:2], limits["terminal"]["upper"][:2] = [0.65, -0.65], [1.95, 0.65]
    path.write_text(yaml.safe_dump(document), encoding="utf-8")
    return str(path)


def report(trees: list[Measure], names: list[str], corridor: str, osqp: bool) -> None:
    from measuring import PHASES, table

    beside = ("median beside", "times as fast", "cost against it, worst") if len(trees) > 1 else ()
    row = table("Solves, ms of CPU time", "case", "runs", "cost", "iterations", "median", "slowest", *beside, *PHASES)

    def measure(label: str, job: Callable[..., Any], *arguments: object) -> None:
        runs, until = [], time.monotonic() + SECONDS_A_ROW
        while len(runs) < FEWEST_REPEATS or (len(runs) < REPEATS and time.monotonic() < until):
            runs.append([tree(job, *arguments, len(runs)) for tree in trees])
        ours = sorted((run[0] for run in runs), key=lambda each: each["seconds"])
        middle, against = ours[len(ours) // 2], []
        if beside:
            theirs = sorted(run[1]["seconds"] for run in runs)[len(runs) // 2]
            dearer = max(run[0]["cost"] / run[1]["cost"] for run in runs) - 1
            against = [f"{1e3 * theirs:.1f}", f"{theirs / middle['seconds']:.1f}", f"{dearer:+.2%}"]
        times = (f"{1e3 * each['seconds']:.1f}" for each in (middle, ours[-1]))
        phases = ("" if job is verified else f"{1e3 * middle.get(phase, 0):.1f}" for phase in PHASES)
        row(label, len(runs), f"{middle['cost']:.6g}", middle["iterations"], *times, *against, *phases)

    measure("corridor, warm: both ends 0.2 m on", moved_along, corridor)
    measure("corridor, warm: 1 s along the last plan", receding, corridor)
    measure("corridor, verify", verified, corridor)
    for name in names:
        for qp_solver in ("piqp", "osqp")[: 1 + osqp]:
            measure(f"{Path(name).name}, cold, {qp_solver}", cold, name, qp_solver)
    for what in ("start", "progress", "goal", "obstacles"):
        measure(f"turtlebot, warm: {what}", changed, what)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("scenarios", nargs="*")
    parser.add_argument("--corridor")
    parser.add_argument("--beside")
    parser.add_argument("--osqp", action="store_true")
    given = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with contextlib.ExitStack() as stack:
        scratch, trees = Path(stack.enter_context(tempfile.TemporaryDirectory())), [ROOT]
        if given.beside:
            archive = subprocess.run(["git", "archive", given.beside], cwd=ROOT, stdout=subprocess.PIPE, check=True)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
            trees.append(scratch)
        shipped = [name for name in COLD if all(any(tree.glob(f"src/*/*/scenarios/{name}.yaml")) for tree in trees)]
        corridor = given.corridor or write_corridor(scratch / "corridor.yaml")
        report([stack.enter_context(server(tree)) for tree in trees], given.scenarios or shipped, corridor, given.osqp)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
