"""One goal, from the click to the end: what the planner asks of the controller, and when."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, Protocol

from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import NoSafePlanError, VisionSlsError
from vision_sls_core.handover import NotReadyError, Phase, Start, Status
from vision_sls_core.plan import Plan
from vision_sls_planner.goals import MOST_LEGS, GoalPlanner

_ATTEMPTS = 3
_PATIENCE = 15
"""Ticks for which a controller may be not ready, or leave a plan unanswered."""
_HANDOVER_STEPS = 2.5
"""Of the steps until a hand-over, those that the solver may use. The rest are for the way back and the verifying."""


class Link(Protocol):
    """The controller, as the planner reaches it. Any call raises `VisionSlsError` if the errand has to end."""

    def next_status(self) -> Status:
        """Wait for the controller's next tick."""

    def ask_start(self, commit: bool) -> Start:
        """Call its `offer`."""

    def send(self, plan: Plan, ticket: int) -> None:
        """Give it a plan."""


class Leg(NamedTuple):
    """A plan that the robot is on, and those that were foreseen after it."""

    plan: Plan
    ticket: int
    later: list[Plan]


def legs_to(
    planner: GoalPlanner, link: Link, goal: FloatArray, planning: AbstractContextManager[object] | None = None
) -> Iterator[Leg]:
    """Each leg as it begins. `follow` it, and then ask for the next: that is planned from where the robot then is."""
    for most_legs in range(MOST_LEGS, 0, -1):
        with planning or nullcontext():
            leg = dispatch(planner, link, goal, most_legs)
        yield leg
        if not leg.later:
            return


def dispatch(planner: GoalPlanner, link: Link, goal: FloatArray, most_legs: int = MOST_LEGS) -> Leg:
    """Get the robot onto the first leg to this pose. Until then it goes on as it was.

    The search is made from a preview of the start, so that a moving robot leaves out frames only for a short solve
    that is likely to succeed.
    """
    planner.check(goal)
    for _ in range(_ATTEMPTS):
        draft = planner.draft(_start(link, commit=False), goal, most_legs)
        start = _start(link, commit=True)
        try:
            plan = planner.finish(draft, start, _HANDOVER_STEPS * planner.scenario.dt if start.is_moving else None)
        except NoSafePlanError as error:
            trouble = str(error)
            continue
        link.send(plan, start.ticket)
        if not (trouble := _why_not_begun(link, start.ticket)):
            return Leg(plan, start.ticket, draft.later)
    raise VisionSlsError(trouble + " Stop the robot, and give the goal again." * start.is_moving)


def follow(link: Link, ticket: int, report: Callable[[Status], None]) -> None:
    """Wait for a plan's end. Raises unless the robot got there."""
    while (status := link.next_status()).ticket == ticket and status.phase is Phase.DRIVING:
        report(status)
    if status.ticket != ticket:
        raise VisionSlsError("A newer goal took over.")
    if status.phase is not Phase.FINISHED:
        raise VisionSlsError(f"The robot stopped: {status.reason}.")


def _start(link: Link, commit: bool) -> Start:
    for _ in range(_PATIENCE):
        link.next_status()  # Right after a tick, the controller has time.
        try:
            return link.ask_start(commit)
        except NotReadyError as error:
            reason = str(error)
    raise VisionSlsError(f"The robot cannot start: {reason}.")


def _why_not_begun(link: Link, ticket: int) -> str:
    for status in _while_patient(link):
        if status.ticket == ticket:
            return ""
        if status.dropped_ticket == ticket:
            return f"The controller did not follow the plan: {status.dropped_reason.rstrip('.')}."
    return "The plan did not reach the controller."


def _while_patient(link: Link) -> Iterator[Status]:
    """A controller that is waiting has a plan, and gives it up by itself."""
    left = _PATIENCE
    while left:
        yield (status := link.next_status())
        left -= status.phase is not Phase.WAITING
