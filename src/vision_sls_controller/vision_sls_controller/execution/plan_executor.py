"""One plan after another: starts for the planner, hand-overs, and stops."""

import dataclasses
import math
import secrets
from dataclasses import dataclass

import numpy as np

from vision_sls_controller.estimation.observation_buffer import Frame, ObservationBuffer
from vision_sls_controller.estimation.start_set import StartSets, is_within
from vision_sls_controller.execution.controller import Controller, Decision
from vision_sls_controller.safety.admission import check_base, check_same_problem
from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError, VisionSlsError
from vision_sls_core.handover import NotReadyError, Phase, Start, Status, check_takes_goals
from vision_sls_core.plan import Plan
from vision_sls_core.scenario import Scenario

_ZERO_COMMANDS = 5
"""After a plan, zero is sent this many times. Then the base is left to others."""
_JITTER = np.array([0.01, 0.01, 0.01, 0, 0])
"""Added to a standing robot's start, so that a later frame of the same place fits in it too."""
_STANDING, _PATIENCE = 0.4, 3.0
"""Seconds for which the robot must be seen to stand before a plan begins, and for which the plan waits for that."""
_SILENCE = 0.4
"""Seconds without a sign of life from perception. With a tick and the braking, the base is at rest within one."""


@dataclass
class _Offer:
    """A start that was given out. A moving robot is there at `step` of its plan; a standing one was at `stamp`."""

    start: Start
    step: int = 0
    stamp: float = 0.0
    controller: Controller | None = None
    expires: float = math.inf


class PlanExecutor:
    """Call `tick` every `dt` seconds, send its command if it has one, and then call `review`.

    A plan is followed only if it is for this scenario and begins at a start that `offer` gave. With
    `takes_fixed_start`, one may also begin at its own scenario's start.
    """

    def __init__(self, scenario: Scenario, *, weakest: str = "certified", takes_fixed_start: bool = False) -> None:
        check_base(scenario, weakest)
        if not takes_fixed_start:
            check_takes_goals(scenario)
        self._scenario, self._weakest, self._takes_fixed_start = scenario, weakest, takes_fixed_start
        self._frames, self._sets = ObservationBuffer(scenario), StartSets(scenario)
        self.controller: Controller | None = None
        self.lateness = 0.0
        self._offer: _Offer | None = None
        self._last = self._resting = Decision(Phase.IDLE, 0)
        self._ticket, self._epoch, self._dropped = 0, _token(), (0, "")
        self._zeros_left, self._ticked, self._heard = 0, -math.inf, math.inf
        self._at_rest_from = -math.inf

    @property
    def is_driving(self) -> bool:
        """Whether the last tick drove a step."""
        return self._last.phase is Phase.DRIVING

    def status(self, now: float) -> Status:
        """What to tell the planner."""
        last, frame = self._last, self._frames.fresh(now)
        reason = last.reason or ("" if frame or self.is_driving else self._frames.why_none(now))
        seen = frame.observation if frame else np.zeros(0)
        return Status(last.phase, last.step, reason, self._ticket, self._epoch, *self._dropped, seen)

    def observe(self, stamp: float, observation: FloatArray, fingerprint: str = "", is_flagged: bool = False) -> None:
        """As `Controller.observe`."""
        self._frames.add(Frame(stamp, observation), fingerprint, is_flagged, self.is_driving)

    def hear_perception(self, now: float) -> None:
        """Note that perception is alive. Frames alone cannot tell a dead node from a camera that drops a few."""
        self._heard = now

    def offer(self, now: float, epoch: int, commit: bool) -> Start:
        """The start for a new plan. With `commit`, a moving robot drives without frames until it is there."""
        check_takes_goals(self._scenario)
        if epoch != self._epoch:
            raise VisionSlsError(f"The robot was stopped after this goal was given: {self._resting.reason}.")
        if self.is_driving:
            assert self.controller is not None
            if now - self._ticked > self._scenario.dt / 2:
                raise NotReadyError("the planner's request comes too close to the controller's next step")
            step, bounds = self.controller.foresee(self._sets, commit)
            offer = _Offer(Start(*bounds, is_moving=True), step=step)
        else:
            if (frame := self._frames.fresh(now)) is None:
                raise NotReadyError(self._frames.why_none(now))
            if frame.stamp < self._at_rest_from:
                raise NotReadyError("the robot is still braking")
            state, error = self._sets.carried(self._sets.seen(frame.observation, np.zeros(2)), [])
            offer = _Offer(Start(state, error + _JITTER, is_moving=False), stamp=frame.stamp)
        if commit:
            self._drop("a newer plan was asked for")
            offer.start, self._offer = dataclasses.replace(offer.start, ticket=_token()), offer
        return offer.start

    def take(self, now: float, plan: Plan, ticket: int) -> None:
        """Verify a plan, to follow it next. Raises if it is refused. Call it right after a tick: it takes a while."""
        offer, scenario = self._offer, plan.scenario
        if not ticket:
            if not self._takes_fixed_start:
                raise InputError("It does not begin at a start that this controller gave. Send the planner a goal.")
            if self.controller is not None or offer is not None or self._resting.phase is not Phase.IDLE:
                raise InputError("Only a controller's first plan may begin at its scenario's start.")
            offer = _Offer(Start(scenario.start, scenario.initial_error, is_moving=False))
        if offer is None or offer.start.ticket != ticket or offer.controller is not None:
            raise InputError("Its start is out of date.")
        check_same_problem(scenario, self._scenario)
        if ticket and not is_within((offer.start.state, offer.start.error), (scenario.start, scenario.initial_error)):
            raise InputError("Its start and initial error leave out places where the robot may be.")
        offer.controller, self._offer = Controller(plan, weakest=self._weakest, frames=self._frames), offer
        if ticket and not offer.start.is_moving:
            offer.expires = now + _PATIENCE

    def refuse(self, ticket: int, reason: str) -> None:
        """Give up the start with this ticket, if it is still open."""
        if self._offer is not None and self._offer.start.ticket == ticket and ticket:
            self._drop(reason)

    def withdraw(self, now: float, ticket: int) -> Decision | None:
        """Cancel one plan, whether or not it has begun. If it returns a decision, send that at once."""
        self.refuse(ticket, "the goal was cancelled")
        if ticket == self._ticket and self.is_driving:
            return self._halt(now, Phase.STOPPED, "the goal was cancelled")
        return None

    def stop(self, now: float, reason: str) -> Decision:
        """Brake, and void every goal that was given before. Send the decision's command at once."""
        self._epoch = _token()
        return self._halt(now, Phase.STOPPED, reason)

    def tick(self, now: float, why_not_start: str = "") -> Decision:
        """Decide this step. No plan begins from rest while there is a `why_not_start`."""
        self._ticked = now
        self._frames.count_tick(now)
        if self.is_driving:
            self._last = self._drive(now)
        elif self._offer is not None and self._offer.controller is not None:
            self._last = self._begin(now, self._offer, why_not_start)
        else:
            self._last = self._resting
        if self.is_driving:
            return self._last
        self._zeros_left -= 1
        return dataclasses.replace(self._last, command=self._resting.command if self._zeros_left >= 0 else None)

    def review(self, now: float) -> Decision | None:
        """Check the step, once its command has left at this time. If it returns a decision, send that at once."""
        if not self.is_driving or self.controller is None:
            return None
        self.lateness = now - self.controller.time_of(self._last.step)
        if reason := self.controller.why_off_time(self._last.step, now):
            return self.stop(now, reason)
        self.controller.supervisor.review()
        return None

    def _drive(self, now: float) -> Decision:
        assert self.controller is not None
        if self._scenario.model.base and self._scenario.timing.frame_gap and now - self._heard > _SILENCE:
            return self.stop(now, "the perception node has fallen silent")
        if (offer := self._offer) is not None and offer.step == self._last.step + 1:
            if offer.controller is None:
                self._drop("the plan came too late for the hand-over")
            else:
                offer.controller.follow_on(self.controller)
                self.controller, self._ticket, self._offer = offer.controller, offer.start.ticket, None
        decision = self.controller.tick(now)
        if decision.phase is Phase.DRIVING:
            return decision
        self._last = decision
        if decision.phase is Phase.STOPPED:
            return self.stop(now, decision.reason)
        return self._halt(now, Phase.FINISHED, "")

    def _begin(self, now: float, offer: _Offer, why_not: str) -> Decision:
        assert offer.controller is not None
        if not why_not and offer.start.ticket:
            why_not = self._why_not_standing(now, offer)
        decision = Decision(Phase.WAITING, 0, reason=why_not) if why_not else offer.controller.tick(now)
        if decision.phase is Phase.WAITING:
            if now > offer.expires:
                self._drop(decision.reason)
            return decision
        self.controller, self._ticket, self._offer = offer.controller, offer.start.ticket, None
        return decision if decision.phase is Phase.DRIVING else self.stop(now, decision.reason)

    def _why_not_standing(self, now: float, offer: _Offer) -> str:
        if (frame := self._frames.fresh(now)) is None:
            return self._frames.why_none(now)
        if not is_within(self._sets.seen(frame.observation, np.zeros(2)), (offer.start.state, offer.start.error)):
            return "the robot does not stand still: is something else driving it?"
        return "the robot has yet to be seen standing" if frame.stamp < offer.stamp + _STANDING else ""

    def _halt(self, now: float, phase: Phase, reason: str) -> Decision:
        model = self._scenario.model
        self._drop(reason or "the plan before it ended")
        if model.base is not None:
            self._at_rest_from = now + self._scenario.dt + model.base.wheel_speed / model.base.wheel_acceleration
        zero = np.zeros(len(model.commanded) or model.input_size)
        self._last = self._resting = Decision(phase, self._last.step, zero, reason=reason)
        self._zeros_left = _ZERO_COMMANDS
        return self._last

    def _drop(self, reason: str) -> None:
        if self._offer is not None:
            self._dropped, self._offer = (self._offer.start.ticket, reason), None


def _token() -> int:
    """A number that a restarted controller will not have given before, and that is not 0."""
    return 1 + secrets.randbelow(2**32 - 1)
