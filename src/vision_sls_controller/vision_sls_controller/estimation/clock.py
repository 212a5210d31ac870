"""The steady clock that times the steps, and the way onto it from the clock that stamps the frames."""

import math

_LEAST_STEP = 0.001
"""Seconds by which the two clocks have to move apart at once for that to be a step. Slewing moves both alike."""
_LONGEST_IN_FLIGHT = 2.0
"""Seconds after a step for which a frame from before it may still arrive."""
_REWIND_GAP = 1.0
"""Seconds that are taken to have passed when a simulated clock goes back. No frame or tick from before counts then."""


class Clock:
    """Call `read` before each use. `rewound_at` is when a simulated clock last went back."""

    def __init__(self) -> None:
        self.rewound_at = self._now = -math.inf
        self._offset = 0.0  # A stamp, less the steady time of the same instant.
        self._last_stamp = -math.inf
        self._stepped_at = self._stamp_at_step = -math.inf

    def read(self, stamp_time: float, steady_time: float | None = None) -> float:
        """The steady time, from what the stamps' clock and a steady one show now. A simulation has only the first."""
        if steady_time is None:
            steady_time = stamp_time - self._offset
            if steady_time < self._now - _LEAST_STEP:
                self._note_step(self._now + _REWIND_GAP)
                steady_time = self.rewound_at = self._stepped_at
        elif abs(stamp_time - steady_time - self._offset) > _LEAST_STEP and self._now > -math.inf:
            self._note_step(steady_time)
        self._now, self._offset = steady_time, stamp_time - steady_time
        return steady_time

    def time_of(self, stamp: float) -> float | None:
        """When a frame that has just arrived was taken, or None if it may have been stamped before the clock stepped.

        Those frames carry on the stamps before them, up to what the old clock showed at the step.
        """
        before, self._last_stamp = self._last_stamp, stamp
        if self._now <= self._stepped_at + _LONGEST_IN_FLIGHT and before <= stamp <= self._stamp_at_step:
            return None
        self._stepped_at = -math.inf
        return stamp - self._offset

    def stamp_at(self, time: float) -> float:
        """What the stamps' clock shows at a steady time."""
        return time + self._offset

    def _note_step(self, time: float) -> None:
        self._stepped_at, self._stamp_at_step = time, self.stamp_at(time)
