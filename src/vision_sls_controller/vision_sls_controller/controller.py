"""From a plan and stamped observations to commands, and the decision to stop. It never sees the true state."""

import enum
from collections import deque
from dataclasses import dataclass

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.certificate import ROUNDING, verify
from vision_sls_core.errors import CertificateError
from vision_sls_core.plan import Plan
from vision_sls_core.policy import Policy
from vision_sls_core.predictor import carry

_REMEMBERED = 256
_EPSILON = 1e-6
"""Seconds of rounding in a stamp."""


class Phase(enum.Enum):
    """Where the controller is. It never leaves the last two."""

    WAITING = "waiting"
    DRIVING = "driving"
    FINISHED = "finished"
    STOPPED = "stopped"


@dataclass(frozen=True, eq=False)
class Decision:
    """What one tick decided. While driving, `input` is the policy's and `step` counts from 0.

    `command` is what to send: None while waiting, and zero after the end. `reason` says why it is not driving.
    """

    phase: Phase
    step: int
    command: FloatArray | None = None
    input: FloatArray | None = None
    reason: str = ""


class Controller:
    """Follows one plan, once. Give it every observation, and call `tick` every `dt` seconds.

    Times are seconds, on the clock that stamps the frames. It recomputes the plan's certificate first, and raises
    `CertificateError` if that fails, or if the plan's guarantee is weaker than `weakest`. A plan that promises
    nothing is followed as it is, past any limit: that is for evaluating baselines in simulation.
    """

    def __init__(self, plan: Plan, *, weakest: str = "certified") -> None:
        self._is_guarded = not plan.guarantee == weakest == "none"
        if self._is_guarded:
            verify(plan)
        if plan.guarantee == "linearised" and weakest not in ("linearised", "none"):
            raise CertificateError("The plan is only linearised. Plan with `linearization: bounded`.")
        self.plan, self._scenario = plan, plan.scenario
        self._commanded = list(plan.scenario.model.commanded)
        self.reset()

    def reset(self) -> None:
        """Forget the run so far, and wait to follow the same plan from its start."""
        self._policy = Policy(self.plan)
        self._frames: deque[tuple[float, FloatArray]] = deque(maxlen=_REMEMBERED)
        self._why_no_frames = "no observation yet"
        self._start_time: float | None = None
        self._integrals = self.plan.states[0].copy()
        self._driven: list[FloatArray] = []
        self._ending: Decision | None = None

    def observe(self, stamp: float, observation: FloatArray, fingerprint: str = "", is_flagged: bool = False) -> None:
        """Take an observation, with the time at which its frame was taken and its perception model's fingerprint.

        One that is flagged, is not finite, or comes from another model than the plan was made for, is dropped.
        """
        sensor = self._scenario.sensor
        if fingerprint != sensor.fingerprint:
            self._why_no_frames = "the observations come from another perception model than the plan was made for"
        elif is_flagged:
            self._why_no_frames = "perception does not trust its frames: check the lens and the light"
        elif observation.shape != (len(sensor.matrix),) or not np.isfinite(observation).all():
            self._why_no_frames = f"the observations are not {len(sensor.matrix)} finite numbers"
        else:
            self._frames.append((stamp, observation))

    def tick(self, now: float) -> Decision:
        """Decide this step."""
        if self._ending is not None:
            return self._ending
        if self._start_time is None:
            if reason := self._why_not_start(now):
                return Decision(Phase.WAITING, 0, reason=reason)
            self._start_time = now
        k, dt = self._policy.steps_done, self._scenario.dt
        due = self._start_time + k * dt
        if abs(now - due) > self._scenario.timing.command_delay + _EPSILON:
            return self._end(Phase.STOPPED, f"step {k} came {1e3 * (now - due):+.0f} ms from its time")
        if k == self._scenario.horizon:
            return self._end(Phase.FINISHED, "")
        observation = self._observation_of(k - 1, due - dt, now) if k else None
        if k and observation is None:
            return self._end(Phase.STOPPED, f"no frame within {self._scenario.timing.frame_gap:g} s of step {k - 1}")
        return self._apply(k, self._policy.step(observation))

    def _why_not_start(self, now: float) -> str:
        if not self._frames:
            return self._why_no_frames
        stamp, observation = self._frames[-1]
        if not -self._scenario.timing.stamp_error - _EPSILON <= now - stamp <= 2 * self._scenario.dt:
            return f"the last frame is stamped {stamp - now:+.3g} s from now: check the camera and the clocks"
        sensor, start = self._scenario.sensor, self.plan.states[:1]
        allowed = np.abs(sensor.matrix) @ self._scenario.initial_error
        # A robot that stands sees the same picture again and again, so one of the rare frames that are outside the
        # bound would hold it for good. This check is for a robot in the wrong place.
        allowed += 2 * sensor.error_bound.about(start).greatest(0, self._scenario.initial_error)
        if (np.abs(self._policy.residual(0, observation)) > allowed + ROUNDING).any():
            return f"the robot sees itself at {observation.round(2).tolist()}, away from the plan's start"
        return ""

    def _observation_of(self, k: int, time: float, now: float) -> FloatArray | None:
        """The frame stamped nearest to step k, within the frame gap, carried to the step."""
        timing = self._scenario.timing
        latest, gap = now + timing.stamp_error + _EPSILON, timing.frame_gap + _EPSILON
        usable = [frame for frame in self._frames if abs(frame[0] - time) <= gap and frame[0] <= latest]
        if not usable:
            return None
        stamp, observation = min(usable, key=lambda frame: abs(frame[0] - time))
        if not timing.frame_gap or (stamp < time and k == 0):
            return observation  # It is of the step itself, or nothing had been sent yet.
        return carry(self._scenario, observation, self._driven[k if stamp >= time else k - 1], time - stamp)

    def _apply(self, k: int, chosen: FloatArray) -> Decision:
        model, commanded = self._scenario.model, self._commanded
        before, after = self._integrals, self.plan.states[k + 1].copy()
        if commanded:
            after[commanded] = model.step(np.r_[before, chosen])[commanded]
        # Inside the tubes this cannot happen, so an observation was outside its bound. A clipped command would
        # void the tubes just the same.
        margins = np.r_[self._scenario.state_limits.margin(after), self._scenario.input_limits.margin(chosen)]
        if self._is_guarded and not margins.min() >= -ROUNDING:
            name = (model.states + model.inputs)[int(margins.argmin())].name
            return self._end(Phase.STOPPED, f"the observations ask for more {name} than its limits allow")
        self._integrals = after

        point = np.r_[self.plan.states[k], chosen]
        command = chosen
        if commanded:
            # The base holds one velocity for the step. The middle one covers the distance that the model does.
            command = point[commanded] = (before[commanded] + after[commanded]) / 2
            point[model.state_size :] = 0
        self._driven.append(point)
        return Decision(Phase.DRIVING, k, command, chosen)

    def _end(self, phase: Phase, reason: str) -> Decision:
        size = len(self._commanded) or self._scenario.model.input_size
        self._ending = Decision(phase, self._policy.steps_done, np.zeros(size), reason=reason)
        return self._ending
