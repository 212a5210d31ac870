"""The TurtleBot's drive with each fault, 20 times, at random times."""

import collections

import numpy as np
from threadpoolctl import threadpool_limits

from measuring import table
from vision_sls import solve
from vision_sls_bringup.closed_loop import Rig
from vision_sls_bringup.shipped import open_scenario
from vision_sls_sim.faults import KINDS, Fault
from vision_sls_sim.judge import judge

RUNS = 20

if __name__ == "__main__":
    plan, random = solve(open_scenario("turtlebot")).plan, np.random.default_rng(0)
    dt, columns = plan.scenario.dt, ("outcomes", "runs outside the tube", "least clearance, m", "latest stop, s")
    with threadpool_limits(1), Rig(plan.scenario) as rig:
        row = table(f"{RUNS} runs with each fault", "fault", *columns)
        for kind in KINDS:
            times = random.uniform(0, plan.scenario.horizon * dt - 2, RUNS)  # Later, the plan ends before the stop.
            traces = [rig.drive(plan, seed, fault=Fault(kind, time)).trace for seed, time in enumerate(times)]
            verdicts = [judge(plan, trace, rig.world) for trace in traces]
            stops = [each.steps * dt - time for each, time in zip(verdicts, times, strict=True) if each.stop_reason]
            row(
                kind,
                ", ".join(f"{n} {name}" for name, n in collections.Counter(each.outcome for each in verdicts).items()),
                sum(each.steps_outside_tube > 0 for each in verdicts),
                f"{min(each.min_clearance for each in verdicts):.2f}",
                f"{max(stops):.1f}" if stops else "",
            )
