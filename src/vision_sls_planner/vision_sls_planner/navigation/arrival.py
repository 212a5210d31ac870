"""Whether the robot is at its goal, wherever its error bound lets it be."""

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION
from vision_sls_core.plans.handover import Outcome
from vision_sls_core.problem.scenario import GoalTolerance
from vision_sls_core.util.arrays import FloatArray, wrap


def why_not_arrived(outcome: Outcome, goal: FloatArray, tolerance: GoalTolerance) -> str:
    """Empty if every pose in the outcome's box is within the tolerance. Otherwise, how far off the robot is."""
    apart = np.abs(outcome.pose - goal)
    turn = float(np.abs(wrap(apart))[HEADING])
    distance, furthest = (float(np.linalg.norm(each[POSITION])) for each in (apart, apart + outcome.error))
    if furthest > tolerance.position:
        return (
            f"The robot is {distance:.2f} m from the goal, or up to {furthest:.2f} m with its perception error, and "
            f"goal_tolerance.position is {tolerance.position:g} m."
        )
    if (most := turn + outcome.error[HEADING]) > tolerance.heading:
        return (
            f"The robot is {distance:.2f} m from the goal and turned {turn:.2f} rad from it, or up to {most:.2f} rad "
            f"with its perception error, and goal_tolerance.heading is {tolerance.heading:g} rad."
        )
    return ""


def is_too_unsure(outcome: Outcome, tolerance: GoalTolerance) -> bool:
    """Whether the error alone is past the tolerance, so that driving nearer cannot help."""
    return bool(
        np.linalg.norm(outcome.error[POSITION]) > tolerance.position or outcome.error[HEADING] > tolerance.heading
    )
