"""From a plan and stamped observations to commands, and the decision to stop. It never sees the true state."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from vision_sls_controller.estimation.observation_buffer import EPSILON, Frame, ObservationBuffer
from vision_sls_controller.estimation.start_set import Bounds, StartSets
from vision_sls_controller.safety.admission import admit
from vision_sls_controller.safety.supervisor import Supervisor
from vision_sls_core.arrays import FloatArray
from vision_sls_core.certificate import ROUNDING
from vision_sls_core.handover import NotReadyError, Phase
from vision_sls_core.plan import Plan
from vision_sls_core.predictor import carry

BLIND_STEPS = 4
"""Steps driven without frames before a hand-over, so that its start is known. The planner has that long."""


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
    Controllers that follow on from each other share their `frames`.
    """

    def __init__(self, plan: Plan, *, weakest: str = "certified", frames: ObservationBuffer | None = None) -> None:
        self._certificate = admit(plan, weakest)
        self.plan, self._scenario = plan, plan.scenario
        self._commanded = list(plan.scenario.model.commanded)
        self._shared_frames = frames
        self.reset()

    def reset(self) -> None:
        """Forget the run so far, and wait to follow the same plan from its start."""
        self.supervisor = Supervisor(self.plan, self._certificate)
        self._frames = self._shared_frames or ObservationBuffer(self._scenario)
        self._start_time: float | None = None
        self._integrals, self._reversed = self.plan.states[0].copy(), 0.0
        self._driven: list[FloatArray] = []
        self._driven_before: FloatArray | None = None
        self._history: list[tuple[FloatArray, FloatArray]] = []  # Each step's integrals, and its input.
        self._promised: deque[FloatArray] = deque()
        self._ending: Decision | None = None

    def observe(self, stamp: float, observation: FloatArray, fingerprint: str = "", is_flagged: bool = False) -> None:
        """Take an observation, with the time at which its frame was taken and its perception model's fingerprint."""
        self._frames.add(Frame(stamp, observation), fingerprint, is_flagged, is_driving=self._start_time is not None)

    def tick(self, now: float) -> Decision:
        """Decide this step. Call `supervisor.review` once its command has left, or the next tick takes longer."""
        if self._ending is not None:
            return self._ending
        self._frames.count_tick(now)
        if self._start_time is None:
            if reason := self._why_not_start(now):
                return Decision(Phase.WAITING, 0, reason=reason)
            self._start_time = now
        k = len(self._driven)
        if reason := self.why_off_time(k, now):
            return self._end(Phase.STOPPED, k, reason)
        if self._promised:
            return self._apply(k, self._promised.popleft())
        self.supervisor.review()
        if k == self._scenario.horizon and not self.supervisor.stop_reason:
            return self._end(Phase.FINISHED, k, "")
        if not self.supervisor.stop_reason:
            observation = self._observation_of(k - 1, self.time_of(k - 1), now) if k else None
            chosen = self.supervisor.step(observation, self._frames.why_none(now))
            if not self.supervisor.stop_reason:
                return self._apply(k, chosen)
        return self._end(Phase.STOPPED, k, self.supervisor.stop_reason)

    def time_of(self, k: int) -> float:
        """When step k is due, once the plan has begun."""
        assert self._start_time is not None
        return self._start_time + k * self._scenario.dt

    def why_off_time(self, k: int, now: float) -> str:
        """Empty if the command of step k may leave now."""
        off = now - self.time_of(k)
        is_off = abs(off) > self._scenario.timing.command_delay + EPSILON
        return f"step {k} came {1e3 * off:+.0f} ms from its time" if is_off else ""

    def foresee(self, sets: StartSets, commit: bool) -> tuple[int, Bounds]:
        """A step at which another plan could take over, and where the robot is then, if it uses no frame until then.

        With `commit` it does use none. The box comes from the last observation, since the tube only grows.
        """
        step = len(self._driven) + BLIND_STEPS
        if self._promised or step >= self._scenario.horizon:
            raise NotReadyError("a hand-over is under way" if self._promised else "the current plan is about to end")
        supervisor, inputs = self.supervisor.without_frames(BLIND_STEPS)
        k, bounds = 0, (self._scenario.start, self._scenario.initial_error)
        if supervisor.last_used is not None:
            k, pose = supervisor.last_used
            bounds = sets.seen(pose, self._history[k][0][self._commanded])
        if commit:
            self.supervisor, self._promised = supervisor, deque(inputs)
        return step, sets.carried(bounds, [chosen for _, chosen in self._history[k:]] + inputs)

    def follow_on(self, before: "Controller") -> None:
        """Begin at another controller's next step, where it foresaw the robot."""
        self._start_time = before.time_of(len(before._driven))
        self._driven_before, self._reversed = before._driven[-1], before._reversed

    def _why_not_start(self, now: float) -> str:
        if (frame := self._frames.fresh(now)) is None:
            return self._frames.why_none(now)
        observation = frame.observation
        sensor, start = self._scenario.sensor, self.plan.states[:1]
        allowed = np.abs(sensor.matrix) @ self._scenario.initial_error
        # A robot that stands sees the same picture again and again, so one of the rare frames that are outside the
        # bound would hold it for good. This check is for a robot in the wrong place.
        allowed += 2 * sensor.error_bound.about(start).greatest(0, self._scenario.initial_error)
        if (np.abs(self.supervisor.policy.residual(0, observation)) > allowed + ROUNDING).any():
            return f"the robot sees itself at {observation.round(2).tolist()}, away from the plan's start"
        return ""

    def _observation_of(self, k: int, time: float, now: float) -> FloatArray | None:
        """The frame stamped nearest to step k, within the frame gap, carried to the step."""
        if (frame := self._frames.nearest(time, now)) is None:
            return None
        stamp, observation = frame
        driven = self._driven[k] if stamp >= time else self._driven[k - 1] if k else self._driven_before
        if not self._scenario.timing.frame_gap or driven is None:
            return observation  # It is of the step itself, or nothing had been sent yet.
        return carry(self._scenario, observation, driven, time - stamp)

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
        self._history.append((before, chosen))
        return Decision(Phase.DRIVING, k, command, chosen)

    def _end(self, phase: Phase, k: int, reason: str) -> Decision:
        size = len(self._commanded) or self._scenario.model.input_size
        self._ending = Decision(phase, k, np.zeros(size), reason=reason)
        return self._ending
