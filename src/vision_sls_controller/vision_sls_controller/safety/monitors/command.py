"""A command has to be one that the robot will carry out as it is."""

import numpy as np

from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_core.plans.certificate import ROUNDING
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray


def check_limits(scenario: Scenario, state: FloatArray, chosen: FloatArray) -> Stop | None:
    """Stop if an input, or the state that it is to lead to, is past a limit.

    Inside the tubes that cannot happen, so an observation was outside its bound. Clipping would void the tubes too.
    """
    margins = np.r_[scenario.state_limits.margin(state), scenario.input_limits.margin(chosen)]
    if margins.min() >= -ROUNDING:
        return None
    name = (scenario.model.states + scenario.model.inputs)[int(margins.argmin())].name
    return Stop(f"the observations ask for more {name} than its limits allow")


class ReversingMonitor:
    """A base with no cliff sensors behind it brakes by itself after a short way back."""

    def __init__(self, scenario: Scenario) -> None:
        self._base, self._dt, self._reversed = scenario.model.base, scenario.dt, 0.0

    def check_command(self, command: FloatArray) -> Stop | None:
        """Count the next step's command, and stop if it would go past that."""
        if self._base is None:
            return None
        self._reversed = max(self._reversed - command[0] * self._dt, 0.0)
        if self._reversed <= self._base.most_reversed:
            return None
        return Stop(f"the base does not reverse more than {self._base.most_reversed:g} m")
