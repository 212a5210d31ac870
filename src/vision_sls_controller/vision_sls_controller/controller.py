"""From a plan and stamped observations to commands, and the decision to stop. It never sees the true state."""

import enum
from dataclasses import dataclass

import numpy as np

from vision_sls_controller.admission import admit
from vision_sls_controller.frames import EPSILON, Frame, Frames
from vision_sls_controller.supervisor import Supervisor
from vision_sls_core.arrays import FloatArray
from vision_sls_core.certificate import ROUNDING
from vision_sls_core.plan import Plan
from vision_sls_core.predictor import carry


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

    Times are seconds, on the clock that stamps the frames. It raises unless `admit` takes the plan. A plan that
    promises nothing is followed as it is, past any limit: that is for evaluating baselines in simulation.
    """

    def __init__(self, plan: Plan, *, weakest: str = "certified") -> None:
        self._certificate = admit(plan, weakest)
        self.plan, self._scenario = plan, plan.scenario
        self._commanded = list(plan.scenario.model.commanded)
        self.reset()

    def reset(self) -> None:
        """Forget the run so far, and wait to follow the same plan from its start."""
        self.supervisor = Supervisor(self.plan, self._certificate)
        self._policy, self._frames = self.supervisor.policy, Frames(self._scenario)
        self._start_time: float | None = None
        self._integrals, self._reversed = self.plan.states[0].copy(), 0.0
        self._driven: list[FloatArray] = []
        self._ending: Decision | None = None

    def observe(self, stamp: float, observation: FloatArray, fingerprint: str = "", is_flagged: bool = False) -> None:
        """Take an observation, with the time at which its frame was taken and its perception model's fingerprint."""
        self._frames.add(Frame(stamp, observation), fingerprint, is_flagged, is_driving=self._start_time is not None)

    def tick(self, now: float) -> Decision:
        """Decide this step. Call `supervisor.review` once its command has left, or the next tick takes longer."""
        if self._ending is not None:
            return self._ending
        self._frames.count_tick()
        if self._start_time is None:
            if reason := self._why_not_start(now):
                return Decision(Phase.WAITING, 0, reason=reason)
            self._start_time = now
        k, dt = self._policy.steps_done, self._scenario.dt
        due = self._start_time + k * dt
        if abs(now - due) > self._scenario.timing.command_delay + EPSILON:
            return self._end(Phase.STOPPED, k, f"step {k} came {1e3 * (now - due):+.0f} ms from its time")
        self.supervisor.review()
        if k == self._scenario.horizon and not self.supervisor.stop_reason:
            return self._end(Phase.FINISHED, k, "")
        if not self.supervisor.stop_reason:
            observation = self._observation_of(k - 1, due - dt, now) if k else None
            chosen = self.supervisor.step(observation, self._frames.why_none(now))
            if not self.supervisor.stop_reason:
                return self._apply(k, chosen)
        return self._end(Phase.STOPPED, k, self.supervisor.stop_reason)

    def _why_not_start(self, now: float) -> str:
        timing, frame = self._scenario.timing, self._frames.newest
        if frame is None or not -timing.stamp_error - EPSILON <= now - frame.stamp <= 2 * self._scenario.dt:
            return self._frames.why_none(now)
        observation = frame.observation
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
        if (frame := self._frames.nearest(time, now)) is None:
            return None
        stamp, observation = frame
        if not self._scenario.timing.frame_gap or (stamp < time and k == 0):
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
        if self._certificate is not None and not margins.min() >= -ROUNDING:
            name = (model.states + model.inputs)[int(margins.argmin())].name
            return self._end(Phase.STOPPED, k, f"the observations ask for more {name} than its limits allow")
        self._integrals = after

        point = np.r_[self.plan.states[k], chosen]
        command = chosen
        if commanded:
            # The base holds one velocity for the step. The middle one covers the distance that the model does.
            command = point[commanded] = (before[commanded] + after[commanded]) / 2
            point[model.state_size :] = 0
        if model.base is not None and self._certificate is not None:
            self._reversed = max(self._reversed - command[0] * model.dt, 0.0)
            if self._reversed > model.base.most_reversed:
                return self._end(
                    Phase.STOPPED, k, f"the base does not reverse more than {model.base.most_reversed:g} m"
                )
        self._driven.append(point)
        return Decision(Phase.DRIVING, k, command, chosen)

    def _end(self, phase: Phase, k: int, reason: str) -> Decision:
        size = len(self._commanded) or self._scenario.model.input_size
        self._ending = Decision(phase, k, np.zeros(size), reason=reason)
        return self._ending
