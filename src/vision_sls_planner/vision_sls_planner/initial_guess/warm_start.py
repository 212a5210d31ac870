"""The last plan, made over into a start for the next."""

import dataclasses

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.constraints import separation
from vision_sls_core.scenario import Scenario
from vision_sls_planner.initial_guess.cold_start import FirstGuess
from vision_sls_planner.paths.routes import paced
from vision_sls_planner.scp.iterate import Design, follow

# A start or goal that moved by less than this share of each state's travel leaves the old trajectory of use.
_NEAR = 0.15


def warm_design(
    scenario: Scenario, last: Design, last_goal: FloatArray, first_guess: FirstGuess | None
) -> Design | None:
    """The old design if little has changed, or else a first guess along what is left of the old path.

    None if an obstacle now blocks that path.
    """
    states = last.points[:, : scenario.model.state_size]
    travel = np.ptp(states, axis=0) + scenario.initial_error + 1e-3
    travel[:2] = np.linalg.norm(travel[:2])
    passed = int(np.linalg.norm(states[:, :2] - scenario.start[:2], axis=1).argmin())
    ends = np.array([scenario.start, scenario.goal])
    is_near = (np.abs(ends - [states[0], last_goal]) <= _NEAR * travel).all()

    path = states[0 if is_near else passed :, :2]
    path = path + np.linspace(ends[0, :2] - path[0], ends[1, :2] - last_goal[:2], len(path))
    if len(path) < 2 or (separation(scenario, path)[1] < 0).any():
        return None
    if is_near:
        return dataclasses.replace(last, points=follow(scenario, last.points))
    if first_guess is None:
        return None
    return Design(first_guess.along(scenario, paced(path, scenario.horizon)), last.remainder)
