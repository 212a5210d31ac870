"""A command has to be one that the robot will carry out as it is."""

import numpy as np

from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_core.models.wheeled_base import VELOCITY
from vision_sls_core.plans.certificate import ROUNDING, Certificate
from vision_sls_core.plans.plan import Plan, points_of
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


def check_linear_limits(scenario: Scenario, before: FloatArray, chosen: FloatArray, after: FloatArray) -> Stop | None:
    """The same for the rows of `limits.linear` on what the controller knows: inputs and commanded states."""
    limits, nx = scenario.linear_limits, scenario.model.state_size
    is_known = ~np.delete(limits.rows[:, :nx], scenario.model.commanded, axis=1).any(axis=1)
    now, then = limits.margin(np.array([np.r_[before, chosen], np.r_[after, 0 * chosen]]))
    is_broken = is_known & (np.where(limits.are_only_on(slice(nx)), then, now) < -ROUNDING)
    if not is_broken.any():
        return None
    return Stop(f"the observations ask for more than limits.linear[{is_broken.argmax()}] allows")


def share_of_tubes(plan: Plan, certificate: Certificate, k: int, steps: list[FloatArray]) -> tuple[float, str]:
    """The greatest share of its tube that a part of a base's command takes, and that part's name.

    `steps` has the speed, the turn rate and the input of step k and of the step before, if there is one. It ends
    with the next step's speed and turn rate, and no input.
    The room for a stop and the slip are taken over these tubes, so neither holds for a command with a share over 1.
    """
    first, variables = max(k - 1, 0), plan.scenario.model.states[VELOCITY] + plan.scenario.model.inputs
    planned = points_of(plan.states[first : k + 2, VELOCITY], plan.inputs[first : k + 1])
    tubes = points_of(certificate.state_tube[first : k + 2, VELOCITY], certificate.input_tube[first : k + 1])
    shares = (np.abs(np.array(steps) - planned) / (tubes + ROUNDING)).max(axis=0)
    return float(shares.max()), variables[int(shares.argmax())].name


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
