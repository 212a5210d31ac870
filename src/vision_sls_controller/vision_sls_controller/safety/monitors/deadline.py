"""A command has to leave when its step is due."""

from vision_sls_controller.estimation.clock import Clock
from vision_sls_controller.estimation.observation_buffer import EPSILON
from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_core.problem.scenario import Scenario


def check_deadline(scenario: Scenario, step: int, lateness: float) -> Stop | None:
    """Stop if a step's command leaves so many seconds after its time, and that is more than the plan allows for.

    With slip, each step's noise allows for its own command alone, so none may reach back into the step before.
    """
    delay = scenario.timing.command_delay
    if -(0.0 if scenario.slip else delay) - EPSILON <= lateness <= delay + EPSILON:
        return None
    cause = ", since this computer was too busy: close other programs" * (lateness > 0)
    return Stop(f"step {step} came {1e3 * lateness:+.0f} ms from its time{cause}", is_transient=True)


class RewindMonitor:
    """A simulated clock that goes back takes the steps' times with it."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._reported = clock, clock.rewound_at

    def check(self, now: float) -> Stop | None:
        reported, self._reported = self._reported, self._clock.rewound_at
        return Stop("the clock stepped back", is_transient=True) if reported != self._reported else None
