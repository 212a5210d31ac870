"""The controller over ROS, as blocking calls for the threads that execute goals."""

import threading
from collections import deque
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from std_msgs.msg import UInt32
from vision_sls_msgs.msg import ControllerStatus, PlanOutcome
from vision_sls_msgs.srv import GetStart

from vision_sls_core.plans.handover import NotReadyError, Outcome, Phase, Start, Status
from vision_sls_core.plans.plan import Plan
from vision_sls_core.ros.messages import LONGEST_FLUSH, STATUS, outcome_from_message, status_from_message
from vision_sls_core.util.errors import VisionSlsError

_SILENCE = 10.0
"""Seconds after which the controller is taken to be gone. Any start that it gave has expired by then."""
_LONGEST_CALL, _MOST_UNANSWERED = 2.0, 5


class RemoteController:
    """One for the node. `on_status` is called at each of the controller's ticks."""

    def __init__(self, node: Node, on_status: Callable[[Status], None]) -> None:
        self.status: Status | None = None
        self._on_status, self._changed = on_status, threading.Condition()
        self._outcomes: deque[Outcome] = deque(maxlen=STATUS.depth)
        self._unanswered = 0
        self._starts = node.create_client(GetStart, "controller/get_start")
        self._withdrawals = node.create_publisher(UInt32, "controller/withdraw", 10)
        node.create_subscription(ControllerStatus, "controller/status", self._on_message, 1)
        node.create_subscription(
            PlanOutcome, "controller/outcome", lambda each: self._outcomes.append(outcome_from_message(each)), STATUS
        )

    def next_status(self) -> Status:
        """Wait for the next tick."""
        with self._changed:
            if not self._changed.wait(_SILENCE) or self.status is None:
                raise VisionSlsError("The controller is silent: check that it is running and active.")
            return self.status

    def outcome_of(self, ticket: int) -> Outcome | None:
        """How that plan ended, if the controller has said."""
        return next((outcome for outcome in self._outcomes.copy() if outcome.ticket == ticket), None)

    def ask_start(self, epoch: int, commit: bool) -> Start:
        """Wait for a start, or raise the reason that there is none."""
        if not self._starts.service_is_ready():
            raise NotReadyError("the controller's service cannot be reached")
        answered, future = threading.Event(), self._starts.call_async(GetStart.Request(epoch=epoch, commit=commit))
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(_LONGEST_CALL):
            self._starts.remove_pending_request(future)
            self._unanswered += 1
            kind = NotReadyError if self._unanswered < _MOST_UNANSWERED else VisionSlsError
            raise kind("the controller does not answer: check that it is running and active")
        self._unanswered = 0
        if (response := future.result()).answer != response.GIVEN:
            raise (NotReadyError if response.answer == response.NOT_READY else VisionSlsError)(response.reason)
        return Start(np.array(response.state), np.array(response.error), response.is_moving, response.ticket)

    def withdraw(self, ticket: int) -> None:
        """Have it leave a plan, and brake if it is following that one."""
        self._withdrawals.publish(UInt32(data=ticket))

    def brake(self) -> None:
        """Withdraw the plan that it follows, whoever sent that."""
        if self.status is not None and self.status.phase is Phase.DRIVING:
            self.withdraw(self.status.ticket)

    def flush(self) -> None:
        """Wait a little for it to confirm the withdrawals."""
        self._withdrawals.wait_for_all_acked(LONGEST_FLUSH)

    def _on_message(self, message: ControllerStatus) -> None:
        with self._changed:
            self.status = status_from_message(message)
            self._changed.notify_all()
        self._on_status(self.status)


class GoalLink:
    """The `Link` of one goal. `end` may be called from any thread."""

    def __init__(
        self, controller: RemoteController, publish: Callable[[Plan, int], None], is_superseded: Callable[[], bool]
    ) -> None:
        self._controller, self._publish, self._is_superseded = controller, publish, is_superseded
        self._epoch = controller.status.epoch if controller.status else None
        self._lock = threading.Lock()
        self._tickets: deque[int] = deque(maxlen=3)  # A plan that is thought not to have begun may have.
        self._why_ended = ""

    def end(self, reason: str) -> None:
        """Take back this goal's plans, and have every later call raise."""
        with self._lock:
            self._why_ended = self._why_ended or reason
            while self._tickets:
                self._controller.withdraw(self._tickets.pop())

    def check_wanted(self) -> None:
        self._check()
        if self._is_superseded():
            raise VisionSlsError("A newer goal took over.")

    def next_status(self) -> Status:
        self._check()
        status = self._controller.next_status()
        self._epoch = self._epoch or status.epoch
        self._check()
        return status

    def ask_start(self, commit: bool) -> Start:
        self.check_wanted()
        return self._controller.ask_start(self._epoch or 0, commit)

    def send(self, plan: Plan, ticket: int) -> None:
        with self._lock:
            self._check()
            self._tickets.append(ticket)
            self._publish(plan, ticket)

    def outcome_of(self, ticket: int) -> Outcome | None:
        return self._controller.outcome_of(ticket)

    def _check(self) -> None:
        if self._why_ended:
            raise VisionSlsError(self._why_ended)
