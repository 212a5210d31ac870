"""One goal, from the click to the end: what the planner asks of the controller, and when."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, Protocol

from vision_sls_core.plans.handover import (
    START_LIFETIME,
    START_PATIENCE,
    Ending,
    NotReadyError,
    Outcome,
    Phase,
    Start,
    Status,
)
from vision_sls_core.plans.plan import Plan
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import NoSafePlanError, VisionSlsError
from vision_sls_planner.navigation.arrival import is_too_unsure, why_not_arrived
from vision_sls_planner.navigation.goals import MOST_LEGS, GoalPlanner

MOST_RESUMES = 5
"""Times that one goal goes on after a late tick or a gap in the frames."""
_ATTEMPTS = 3
"""To get the controller onto one leg."""
_READY_SECONDS = 15.0
"""For which a controller may be not ready. Just after a launch, perception is still loading its model."""
_ANSWER_SECONDS = START_LIFETIME + START_PATIENCE + 1
"""For which it may leave a plan, or its outcome, unanswered. By then it has given the start up itself."""
_HANDOVER_STEPS = 2.5
"""Of the steps until a hand-over, those that the solver may use. The rest are for the way back and the verifying."""
_SHARE_OF_LIFETIME = 0.6
"""The same, of a standing robot's start."""


class Link(Protocol):
    """The controller, as the planner reaches it for one goal. Any call raises `VisionSlsError` if that has to end."""

    def check_wanted(self) -> None:
        """Raise if no more plans are wanted for the goal."""

    def next_status(self) -> Status:
        """Wait for the controller's next tick."""

    def ask_start(self, commit: bool) -> Start:
        """Call its `offer`."""

    def send(self, plan: Plan, ticket: int) -> None:
        """Give it a plan."""

    def outcome_of(self, ticket: int) -> Outcome | None:
        """How that plan ended, once the controller has said."""


class Leg(NamedTuple):
    """A plan that the robot is on, and those that were foreseen after it."""

    plan: Plan
    ticket: int
    later: list[Plan]


class GoalExecutor:
    """Drives to one x, y and heading. `planning` is entered while it solves. Subclasses may report the progress."""

    def __init__(
        self, planner: GoalPlanner, link: Link, goal: FloatArray, planning: AbstractContextManager[object] | None = None
    ) -> None:
        self._planner, self._link, self._goal, self._planning = planner, link, goal, planning or nullcontext()
        self._resumes = 0

    def run(self) -> None:
        """Return once the robot is sure to be there, or raise `VisionSlsError` with the reason why it is not."""
        tolerance = self._planner.scenario.goal_tolerance
        outcome = self._drive()
        if not (shortfall := why_not_arrived(outcome, self._goal, tolerance)):
            return
        if is_too_unsure(outcome, tolerance):
            raise VisionSlsError(f"{shortfall} Record more frames there, or raise the tolerance.")
        try:
            outcome = self._drive()
        except NoSafePlanError as refusal:
            raise VisionSlsError(f"{shortfall} It cannot get nearer. {refusal}") from None
        if shortfall := why_not_arrived(outcome, self._goal, tolerance):
            raise VisionSlsError(f"{shortfall} Choose a goal further from walls and obstacles, or raise the tolerance.")

    def dispatch(self, most_legs: int = MOST_LEGS) -> Leg:
        """Get the robot onto the first leg. Until then it goes on as it was.

        The search is made from a preview of the start, so that a moving robot leaves out frames only for a short solve
        that is likely to succeed.
        """
        self._planner.check(self._goal)
        failure: type[VisionSlsError]
        for _ in range(_ATTEMPTS):
            draft = self._planner.draft(self.await_start(commit=False), self._goal, most_legs, self._link.check_wanted)
            start, dt = self.await_start(commit=True), self._planner.scenario.dt
            try:
                seconds = _HANDOVER_STEPS * dt if start.is_moving else _SHARE_OF_LIFETIME * START_LIFETIME
                plan = self._planner.finish(draft, start, seconds)
            except NoSafePlanError as error:
                failure, trouble = NoSafePlanError, str(error)
                continue
            self._link.send(plan, start.ticket)
            if not (why_not := self._why_not_begun(start.ticket)):
                return Leg(plan, start.ticket, draft.later)
            failure, trouble = VisionSlsError, why_not
        raise failure(trouble + " Stop the robot, and give the goal again." * start.is_moving)

    def await_start(self, commit: bool) -> Start:
        """Ask for a start until the controller gives one. A robot that is lost finds its place meanwhile."""
        ticks = math.ceil(_READY_SECONDS / self._planner.scenario.dt)
        while ticks:
            # Right after a tick, the controller has time. A turn that finds the robot's place ends by itself.
            ticks -= not self._link.next_status().is_turning
            try:
                return self._link.ask_start(commit)
            except NotReadyError as error:
                reason = str(error)
        raise VisionSlsError(f"The robot cannot start: {reason}.")

    def follow(self, leg: Leg) -> Outcome:
        """Wait for a leg's end. Raises if that voids the goal."""
        while (status := self._link.next_status()).ticket == leg.ticket and status.phase is Phase.DRIVING:
            self.on_step(leg, status)
        statuses = self._statuses(_ANSWER_SECONDS)
        while (outcome := self._link.outcome_of(leg.ticket)) is None:
            if status.ticket not in (leg.ticket, 0):
                raise VisionSlsError("A newer goal took over.")
            if not status.ticket or (later := next(statuses, None)) is None:
                raise VisionSlsError("The controller did not say how the plan ended: it may have been restarted.")
            status = later
        if outcome.ending is Ending.STOPPED:
            raise VisionSlsError(f"The robot stopped: {outcome.reason}.")
        return outcome

    def on_step(self, leg: Leg, status: Status) -> None:
        """The robot has driven a step."""

    def _drive(self) -> Outcome:
        """Drive every leg, each from where the robot then is, and return the last one's outcome."""
        most_legs = MOST_LEGS
        while True:
            with self._planning:
                leg = self.dispatch(most_legs)
            outcome = self.follow(leg)
            if outcome.ending is Ending.FINISHED:
                if not leg.later:
                    return outcome
                most_legs -= 1
            elif not why_not_arrived(outcome, self._goal, self._planner.scenario.goal_tolerance):
                return outcome
            elif self._resumes == MOST_RESUMES:
                raise VisionSlsError(
                    f"The robot stopped {MOST_RESUMES + 1} times on the way, last when {outcome.reason}."
                )
            else:
                self._resumes += 1

    def _why_not_begun(self, ticket: int) -> str:
        for status in self._statuses(_ANSWER_SECONDS):
            if status.ticket == ticket:
                return ""
            if status.dropped_ticket == ticket:
                return f"The controller did not follow the plan: {status.dropped_reason.rstrip('.')}."
        return "The plan did not reach the controller."

    def _statuses(self, seconds: float) -> Iterator[Status]:
        return (self._link.next_status() for _ in range(math.ceil(seconds / self._planner.scenario.dt)))
