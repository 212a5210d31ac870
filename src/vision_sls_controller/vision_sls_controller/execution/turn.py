"""A turn on the spot, until the frames agree on the robot's place and it faces a view that it can start from.

No tube covers it, since a robot that is lost has none.
"""

import math

import numpy as np

from vision_sls_controller.estimation.consensus import Consensus, View
from vision_sls_controller.estimation.observation_buffer import Frame, ObservationBuffer
from vision_sls_controller.estimation.start_set import StartSets
from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_controller.safety.rest_check import Fix
from vision_sls_core.models.wheeled_base import HEADING, POSITION, TURN_RATE
from vision_sls_core.problem.scenario import Scenario

RATE = 0.4
"""In rad/s, unless the scenario's limit is lower."""
_LOOK_SECONDS = 1.0
"""At rest, for a frame to start from."""
_SHARP = 2.0
"""Such a frame's bound is at most this many times the least on the way round."""
_NEIGHBOURHOOD = 0.25
"""Radians. It turns back to the view that has the most sharp ones this near, so that it need not stop exactly."""
_NEARLY_BEST = 0.8
"""Of the most such neighbours. How many frames fall near a view is partly chance."""
_LONGEST_PAUSE = 3.0
"""Seconds on end for which it may be held up."""


def most_travel(scenario: Scenario) -> float:
    """The radians that may be commanded, for the robot to turn once round at most under the worst process noise."""
    rate = min(RATE, scenario.state_limits.upper[TURN_RATE])
    return float(2 * math.pi / (1 + scenario.noise_rate(np.array([0.0, rate]))[HEADING] / rate))


class Turn:
    """It turns left, brakes once its frames agree, and looks. If that view is poor, it turns back to a better one.

    `travel` is what is left of the radians that it may turn, either way. Once it brakes, it stands by `at_rest_from`.
    """

    def __init__(self, scenario: Scenario, frames: ObservationBuffer, now: float, travel: float) -> None:
        self.travel, self.at_rest_from, self.rate = travel, math.inf, 0.0
        self._scenario, self._frames, self._sets = scenario, frames, StartSets(scenario)
        self._consensus, self._supporters = Consensus(scenario, RATE), list[View]()
        self._times, self._angles, self._poor_angles = [now], [0.0], list[float]()
        self._target, self._read_until, self._paused = math.inf, now, 0.0

    def tick(self, now: float, why_pause: str) -> Fix | Stop | None:
        """Set `rate` for this step. Returns where the robot stands, or why it gives up, once the turn is over."""
        self._advance(now)
        if why_pause:
            self.rate, self._paused = 0.0, self._paused + self._scenario.dt
            return Stop(why_pause) if self._paused > _LONGEST_PAUSE else None
        self._paused = 0.0
        if self.at_rest_from < math.inf:
            return self._look(now)
        if not self._supporters and self._find_agreement():
            self._brake(now)
        elif min(abs(self._target - self._angles[-1]), self.travel) > self._scenario.dt * RATE / 4:
            self._steer()
        elif self._supporters:
            self._brake(now)
        else:
            return self._lost()
        return None

    def _advance(self, now: float) -> None:
        base = self._scenario.model.base
        assert base is not None
        turned = self.rate * min(now - self._times[-1], base.timeout)
        self._times.append(now)
        self._angles.append(self._angles[-1] + turned)
        self.travel -= abs(turned)

    def _steer(self) -> None:
        dt, states, inputs = self._scenario.dt, self._scenario.state_limits, self._scenario.input_limits
        fastest = min(RATE, self.travel / dt, abs(self.rate) + dt * inputs.upper[1])
        wanted = np.clip((self._target - self._angles[-1]) / dt, -fastest, fastest)
        self.rate = float(np.clip(wanted, states.lower[TURN_RATE], states.upper[TURN_RATE]))
        if not self.rate:  # Its limits allow no turn that way.
            self.travel = 0.0

    def _brake(self, now: float) -> None:
        base = self._scenario.model.base
        assert base is not None
        self.rate, self.at_rest_from = 0.0, now + self._scenario.dt + base.braking_seconds

    def _find_agreement(self) -> bool:
        for frame in self._frames.since(np.nextafter(self._read_until, np.inf)):
            self._read_until, view = frame.stamp, self._view(frame)
            self._consensus.add(view)
            self._supporters = self._consensus.supporters(view) or self._supporters
        return bool(self._supporters)

    def _look(self, now: float) -> Fix | Stop | None:
        has_turned_back = self._target < math.inf
        if (frame := self._frames.fresh(now)) is not None and frame.stamp >= self.at_rest_from:
            view = self._view(frame)
            if self._consensus.supporters(view) and (has_turned_back or self._is_sharp(view)):
                return Fix(view.box)
        if now < self.at_rest_from + _LOOK_SECONDS:
            return None
        if has_turned_back:
            self._poor_angles.append(self._angles[-1])
        if (target := self._best_view()) is None:
            return Stop("the robot found its place while it turned, but no view to start from: move it into the open")
        self._target, self.at_rest_from = target, math.inf
        return None

    def _best_view(self) -> float | None:
        """The nearest angle with sharp views all round it, of those in reach that have not failed yet."""
        angles = np.array([view.angle for view in self._supporters if self._is_sharp(view)])
        neighbours = (np.abs(angles - angles[:, None]) <= _NEIGHBOURHOOD).sum(axis=1)
        turns, is_new = np.abs(angles - self._angles[-1]), np.abs(angles[:, None] - self._poor_angles) > _NEIGHBOURHOOD
        worth = neighbours * ((turns <= self.travel) & is_new.all(axis=1))
        return (
            float(angles[np.where(worth >= _NEARLY_BEST * worth.max(), turns, np.inf).argmin()])
            if worth.any()
            else None
        )

    def _view(self, frame: Frame) -> View:
        return View(self._sets.at_rest(frame), frame.stamp, float(np.interp(frame.stamp, self._times, self._angles)))

    def _is_sharp(self, view: View) -> bool:
        least = min(other.box[1][POSITION].max() for other in self._supporters)
        return bool(view.box[1][POSITION].max() <= _SHARP * least)

    def _lost(self) -> Stop:
        if not self._consensus.views:
            cause = "perception trusted none of its frames. Check the lens and the light, or record this place"
        else:
            cause = "its frames did not agree over more than a field of view. Move it to where it sees more of the room"
        return Stop(f"the robot turned once round, and still does not know where it is: {cause}")
