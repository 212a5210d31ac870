"""The shipped TurtleBot model on spoiled frames, and in a changed room before and after `calibrate`."""

import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frames import FAULTS, ChangedRoom, record_in, try_frames, try_model, turtlebot_with
from fresh_frames import fresh_frames
from measuring import PERCEPTION, perception_cells, table, timed
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.collect import scatter_states
from vision_sls_core.problem.scenario import Scenario

CHANGES = ("unchanged", "sofa", "light", "person", "covered", "dark")


def compare_changes(scenario: Scenario, count: int = 300) -> None:
    row = table(f"{count} fresh frames each", "change", "flagged", "flagged or within the bound")
    for name in CHANGES:
        tried = try_model(scenario.sensor.folder, fresh_frames(scenario, count, 9, name))
        row(name, f"{tried.flagged.mean():.1%}", f"{(tried.flagged | tried.within).mean():.1%}")


if __name__ == "__main__":
    scenario, random = open_scenario("turtlebot"), np.random.default_rng(9)
    new, fresh = np.split(scatter_states(scenario, 2000, 9, everywhere=True), [500])
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1), ChangedRoom() as room:
        row = table("500 spoiled frames each", "fault", "flagged", "flagged or within the bound")
        for name, fault in FAULTS.items():
            tried = try_frames(scenario, fresh[:500], random, fault)
            row(name, f"{tried.flagged.mean():.1%}", f"{(tried.flagged | tried.within).mean():.1%}")

        compare_changes(scenario)

        dataset, model = Path(scratch) / "dataset", Path(scratch) / "model"
        record_in(room, new, dataset, random)
        timed("calibrate", "turtlebot", dataset, "-o", model)
        row = table("In the changed room", "model", *PERCEPTION)
        for name, each in (("shipped", scenario), ("calibrated on 500", open_scenario(turtlebot_with(model)))):
            row(name, *perception_cells(try_frames(each, fresh, np.random.default_rng(10), world=room)))
