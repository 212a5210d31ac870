"""All that reaches the controller from the robot, and the monitors that watch it."""

import math

from vision_sls_controller.estimation.clock import Clock
from vision_sls_controller.estimation.observation_buffer import EPSILON, Frame, ObservationBuffer, why_off_clock
from vision_sls_controller.safety.monitors.base_status import BaseStatusMonitor
from vision_sls_controller.safety.monitors.deadline import RewindMonitor
from vision_sls_controller.safety.monitors.odometry import OdometryMonitor
from vision_sls_controller.safety.monitors.perception import PerceptionWatchdog
from vision_sls_controller.safety.monitors.stop import Monitor
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray

_BOUNDS_LAPSE = 1.0
"""Seconds without a frame's own bound, after which observations with none are taken. Until then they are copies."""


class Senses:
    """A simulated clock comes on a topic, so with `is_simulated` it may be up to a step behind a frame."""

    def __init__(self, scenario: Scenario, is_simulated: bool = False) -> None:
        self.clock, self.frames = Clock(), ObservationBuffer(scenario)
        self.base, self.odometry = BaseStatusMonitor(), OdometryMonitor()
        self.perception = PerceptionWatchdog(self.frames)
        self.rewind = RewindMonitor(self.clock)
        self.monitors: list[Monitor] = [self.base, self.odometry]
        if scenario.model.base and scenario.timing.frame_gap:
            self.monitors.append(self.perception)
        self._most_ahead = scenario.timing.stamp_error + is_simulated * scenario.dt + EPSILON
        self.takes_own_bounds, self._bounded_at = scenario.sensor.forecast is not None, -math.inf

    def observe(
        self,
        now: float,
        stamp: float,
        observation: FloatArray,
        fingerprint: str,
        is_flagged: bool,
        is_driving: bool,
        error_bound: FloatArray | None = None,
    ) -> None:
        """Put a frame onto the steady clock. One from the future is dropped, or it would look fresh one day.

        Its own `error_bound` counts only for a sensor whose frames are calibrated to state one.
        """
        if not self.takes_own_bounds:
            error_bound = None
        elif error_bound is not None:
            self._bounded_at = now
        elif now - self._bounded_at < _BOUNDS_LAPSE:
            return
        if (taken := self.clock.time_of(stamp)) is None:
            self.frames.drop("the clock has just stepped")
        elif taken - now > self._most_ahead:
            self.frames.drop(why_off_clock(taken - now))
        else:
            self.frames.add(Frame(taken, observation, error_bound), fingerprint, is_flagged, is_driving)
