"""The nodes of `turtlebot4.launch.py sim:=true` on the wall clock, while a busy loop runs for each core.

It needs the sourced workspace. With the argument `beside`, it leaves keeping the cores busy to other programs.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from vision_sls_msgs.msg import PlanOutcome

from measuring import table
from probing import User, probing
from vision_sls_bringup.deploy import graph
from vision_sls_core.ros.messages import STATUS

DOMAIN, GOALS = 58, 20
PLACES = np.array([(-1.5, 0.6), (-0.7, 0.7), (-1.4, -0.4), (-1.1, 0.2), (0.1, 0.6)])
"""On open floor. Goals are drawn within 0.1 m of these, facing any way."""


@contextlib.contextmanager
def busy_cores() -> Iterator[None]:
    command = [sys.executable, "-c", "while True: pass"]
    loops = [
        subprocess.Popen(command, start_new_session=True) for _ in os.sched_getaffinity(0) if "beside" not in sys.argv
    ]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


if __name__ == "__main__":
    nodes, random = (
        [graph.simulated_turtlebot4("turtlebot"), *graph.turtlebot4_nodes("turtlebot")],
        np.random.default_rng(0),
    )
    with probing(nodes, DOMAIN) as probe, busy_cores():
        user, outcomes = User(probe), probe.listen(PlanOutcome, "controller/outcome", STATUS)
        user.wait_until_ready()
        row = table("Goals with every core busy", "seconds", "interruptions", "true error, m", "result")
        for _ in range(GOALS):
            distances = np.linalg.norm(PLACES - user.pose[:2], axis=1)
            place = random.choice(PLACES[(distances > 0.5) & (distances < 1.5)]) + random.uniform(-0.1, 0.1, 2)
            outcomes.clear()
            began, reason = time.monotonic(), user.reason_of(user.send((*place, random.uniform(-np.pi, np.pi))))
            interruptions = [each.reason[:40] for each in outcomes if each.ending == PlanOutcome.INTERRUPTED]
            error = np.linalg.norm(user.pose[:2] - place)
            row(f"{time.monotonic() - began:.0f}", "; ".join(interruptions), f"{error:.2f}", reason or "Reached")
        answers = []
        for _ in range(5):
            goal, until = user.send((1.3, -0.6, 3.0)), time.monotonic() + random.uniform(0.3, 1.5)
            probe.wait_for(lambda until=until: time.monotonic() > until)
            began = time.monotonic()
            goal.cancel_goal_async()
            probe.result_of(goal.outcome)
            answers.append(time.monotonic() - began)
        table("A cancel during a solve", "seconds to its result")(", ".join(f"{each:.2f}" for each in answers))
