"""Tube weights for a goal. A scenario's own were tuned for one drive, from a start that is well known."""

import dataclasses

import numpy as np

from vision_sls_core.problem.scenario import Scenario, Weights
from vision_sls_planner.scp.iterate import DecisionVariables, Iterate
from vision_sls_planner.stopwatch import Stopwatch

_TRIAL_STEPS, _FIRST_STEPS, _DOUBLINGS = 40, 15, 10
_SLIGHT = 0.02
"""On all tube weights. The feedback stays the same, and the robot no longer ends beside its goal for a better view."""
_FOR_FEEDBACK = 0.55
"""The share of an input's range that feedback may take at first. The rest is for turning and speeding up."""


def with_goal_weights(scenario: Scenario) -> Scenario:
    """The same scenario, with x and y weighted alike, and with inputs dear enough to absorb its initial error.

    A start from one frame is several times less sure than a scenario's own, and the first feedback is that much larger.
    """
    state, inputs, terminal = (values.copy() for values in vars(scenario.tube_weights).values())
    state[:2], terminal[:2] = state[:2].max(), terminal[:2].max()
    allowed = _FOR_FEEDBACK * (scenario.input_limits.upper - scenario.input_limits.lower) / 2
    # Straight on at top speed, which is where a sideways error draws the most steering.
    points = np.tile(np.r_[scenario.start[:3], scenario.state_limits.upper[3], 0, 0, 0], (_TRIAL_STEPS + 1, 1))
    for _ in range(_DOUBLINGS):
        trial = dataclasses.replace(scenario, horizon=_TRIAL_STEPS, tube_weights=Weights(state, inputs, terminal))
        is_wide = (
            Iterate(trial, DecisionVariables(points), Stopwatch(None)).tubes.widths[:_FIRST_STEPS, 5:7].max(axis=0)
            > allowed
        )
        if not is_wide.any():
            break
        inputs = inputs * (1 + is_wide)
    return dataclasses.replace(scenario, tube_weights=Weights(_SLIGHT * state, _SLIGHT * inputs, _SLIGHT * terminal))
