"""The shipped model of the flat, or the one in a given folder, on fresh frames from all of its free floor.

bench_flat.py [MODEL]
"""

import dataclasses
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from frames import Tried, try_model
from fresh_frames import fresh_frames
from measuring import OWN_BOUNDS, own_bound_cells, table
from vision_sls_bringup.shipped import open_scenario
from vision_sls_sim.worlds.flat import ROOMS, Flat

FRAMES, NEAR, SEED = 500, 0.1, 77
OPEN_FLOOR = 0.4
"""Metres from the robot's centre to anything."""


def parts_of(positions: np.ndarray) -> dict[str, np.ndarray]:
    """Which of the positions are in each part of the flat."""
    parts = {"all": np.ones(len(positions), bool)}
    parts["open floor"] = Flat.clearances(positions).min(axis=1) + Flat.robot_radius >= OPEN_FLOOR
    for name, room in ROOMS.items():
        lower, upper = np.transpose([room.x, room.y])
        parts[name] = ((lower <= positions) & (positions <= upper)).all(axis=1)
    return parts


if __name__ == "__main__":
    scenario = open_scenario("flat", model="".join(sys.argv[1:]))
    with threadpool_limits(1):
        fresh = list(fresh_frames(scenario, FRAMES, SEED))
        row = table("The flat's model on fresh frames", "prior", "where", "frames", *OWN_BOUNDS)
        for near in (NEAR, None):
            columns = dataclasses.astuple(try_model(scenario.sensor.folder, fresh, near))
            for name, is_in in parts_of(np.array([state[:2] for state, _ in fresh])).items():
                row(near or "none", name, is_in.sum(), *own_bound_cells(Tried(*(each[is_in] for each in columns))))
