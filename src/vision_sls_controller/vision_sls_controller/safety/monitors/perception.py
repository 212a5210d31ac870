"""Perception has to be alive. Frames alone cannot tell a dead node from a camera that drops a few."""

import math

from vision_sls_controller.estimation.observation_buffer import ObservationBuffer
from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_core.util.cpu import BUSY_ADVICE

_SILENCE = 0.4
"""Seconds without a sign of life. With a tick and the braking, the base is at rest within one."""


class PerceptionWatchdog:
    """Says nothing until it has heard perception once."""

    def __init__(self, frames: ObservationBuffer) -> None:
        self._frames, self._heard = frames, math.inf

    def hear(self, now: float) -> None:
        """Note a sign of life."""
        self._heard = now

    def check(self, now: float) -> Stop | None:
        if now - self._heard <= _SILENCE:
            return None
        cause = f", and this computer is too busy: {BUSY_ADVICE}" * self._frames.is_cpu_saturated
        return Stop(f"the perception node has fallen silent{cause}", is_transient=True)
