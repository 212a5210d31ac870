"""The controller over ROS, as blocking calls for the threads that run errands."""

import threading
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from std_msgs.msg import UInt32
from vision_sls_msgs.msg import ControllerStatus
from vision_sls_msgs.srv import GetStart

from vision_sls_core.errors import VisionSlsError
from vision_sls_core.handover import NotReadyError, Start, Status
from vision_sls_core.plan import Plan
from vision_sls_core.ros.messages import status_from_message

_SILENCE = 10.0
"""Seconds after which the controller is taken to be gone. Nothing's safety rests on this."""


class RemoteController:
    """One for the node. `on_status` is called at each of the controller's ticks."""

    def __init__(self, node: Node, on_status: Callable[[Status], None]) -> None:
        self.status: Status | None = None
        self._on_status, self._changed = on_status, threading.Condition()
        self._starts = node.create_client(GetStart, "controller/get_start")
        self._withdrawals = node.create_publisher(UInt32, "controller/withdraw", 10)
        node.create_subscription(ControllerStatus, "controller/status", self._on_message, 1)

    def next_status(self) -> Status:
        """Wait for the next tick."""
        with self._changed:
            if not self._changed.wait(_SILENCE) or self.status is None:
                raise VisionSlsError("The controller is silent: check that it is running and active.")
            return self.status

    def ask_start(self, epoch: int, commit: bool) -> Start:
        """Wait for a start, or raise the reason that there is none."""
        if not self._starts.service_is_ready():
            raise NotReadyError("the controller's service cannot be reached")
        answered, future = threading.Event(), self._starts.call_async(GetStart.Request(epoch=epoch, commit=commit))
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(_SILENCE / 5):
            self._starts.remove_pending_request(future)
            raise NotReadyError("the controller does not answer")
        if (response := future.result()).answer != response.GIVEN:
            raise (NotReadyError if response.answer == response.NOT_READY else VisionSlsError)(response.reason)
        return Start(np.array(response.state), np.array(response.error), response.is_moving, response.ticket)

    def withdraw(self, ticket: int) -> None:
        """Have it leave a plan, and brake if it is following that one."""
        self._withdrawals.publish(UInt32(data=ticket))

    def _on_message(self, message: ControllerStatus) -> None:
        with self._changed:
            self.status = status_from_message(message)
            self._changed.notify_all()
        self._on_status(self.status)


class GoalLink:
    """The `Link` of one goal. `end` may be called from any thread."""

    def __init__(self, controller: RemoteController, publish: Callable[[Plan, int], None]) -> None:
        self._controller, self._publish = controller, publish
        self._epoch = controller.status.epoch if controller.status else None
        self._lock = threading.Lock()
        self._ticket, self._why_ended = 0, ""
        self.is_superseded = False

    def end(self, reason: str) -> None:
        """Take back this goal's plan, and have every later call raise."""
        with self._lock:
            self._why_ended = self._why_ended or reason
            if self._ticket:
                self._controller.withdraw(self._ticket)

    def next_status(self) -> Status:
        self._check()
        status = self._controller.next_status()
        self._epoch = self._epoch or status.epoch
        self._check()
        return status

    def ask_start(self, commit: bool) -> Start:
        if self.is_superseded:
            raise VisionSlsError("A newer goal took over.")
        return self._controller.ask_start(self._epoch or 0, commit)

    def send(self, plan: Plan, ticket: int) -> None:
        with self._lock:
            self._check()
            self._ticket = ticket
            self._publish(plan, ticket)

    def _check(self) -> None:
        if self._why_ended:
            raise VisionSlsError(self._why_ended)
