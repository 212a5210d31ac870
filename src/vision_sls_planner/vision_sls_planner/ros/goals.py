"""Goals from the `navigate` action and from RViz. Each is executed on a thread, while the node spins."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from vision_sls_msgs.action import Navigate

from vision_sls_core.models.wheeled_base import POSE, POSITION
from vision_sls_core.plans.handover import Status
from vision_sls_core.plans.plan import Plan
from vision_sls_core.ros.messages import RECENT, planar_pose
from vision_sls_core.util.errors import InputError, VisionSlsError
from vision_sls_planner.navigation.goal_executor import Followed, GoalExecutor
from vision_sls_planner.navigation.navigator import Navigator
from vision_sls_planner.paths.geometry import arc_lengths
from vision_sls_planner.paths.route_planner import NoRouteError
from vision_sls_planner.ros.display import Display
from vision_sls_planner.ros.link import GoalLink, RemoteController

_RESULT_SECONDS = 60
_FAREWELL_SECONDS = 0.2
"""For which a planner that is leaving spins on, so that its goals' clients get their results."""
_CANCELLED = "The goal was cancelled."


@dataclass(frozen=True, eq=False)
class _Goal:
    """`done` gets the reason why the goal was not reached, which is empty if it was. A click has no `handle`."""

    pose: PoseStamped
    link: GoalLink
    done: Future
    handle: Any


class GoalServer:
    """Refuses every goal while `navigator` is None. `refusal` is why the last goal failed, if it did."""

    def __init__(self, node: Node, display: Display, publish: Callable[[Plan, int], None]) -> None:
        self.navigator: Navigator | None = None
        self.refusal, self.seconds_to_start = "", 0.0
        self.display, self._node, self._publish = display, node, publish
        self._controller = RemoteController(node, display.show_status)
        self._goals: list[_Goal] = []  # Those that have not ended, the oldest first.
        self._planning, self._ending = threading.Lock(), threading.Lock()
        node.create_subscription(PoseStamped, "goal_pose", self._begin, RECENT)
        self._server = ActionServer(
            node,
            Navigate,
            "navigate",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=self._on_cancel,
            handle_accepted_callback=self._on_accepted,
            result_timeout=_RESULT_SECONDS,
        )

    def end_all(self, reason: str) -> None:
        """End every goal, and brake."""
        for goal in reversed(self._goals.copy()):
            self._end(goal, reason)
        self._controller.brake()

    def close(self) -> None:
        """End every goal before the process does, and see that the controller and the clients hear of it."""
        self.navigator = None
        self.end_all("The planner was shut down.")
        self._controller.flush()
        until = time.monotonic() + _FAREWELL_SECONDS
        while self._node.executor is not None and time.monotonic() < until:
            self._node.executor.spin_once(timeout_sec=_FAREWELL_SECONDS / 10)

    def _on_accepted(self, handle: Any) -> None:
        handle.done = self._begin(handle.request.pose, handle).done  # At once, or a cancel could come first.
        handle.execute()

    async def _execute(self, handle: Any) -> Navigate.Result:
        reason = await handle.done
        (handle.canceled if handle.is_cancel_requested else handle.abort if reason else handle.succeed)()
        return Navigate.Result(reason=reason)

    def _on_cancel(self, handle: Any) -> Any:
        goals = self._goals.copy()
        if goals and goals[-1].handle is handle:  # It replaced the older ones, even if they are still being driven.
            self.end_all(_CANCELLED)
        for goal in goals:
            if goal.handle is handle:
                self._end(goal, _CANCELLED)
        return CancelResponse.ACCEPT

    def _begin(self, pose: PoseStamped, handle: Any = None) -> _Goal:
        link = GoalLink(self._controller, self._publish, lambda: self._goals[-1:] != [goal])
        goal: _Goal = _Goal(pose, link, Future(executor=self._node.executor), handle)
        self._goals.append(goal)
        threading.Thread(target=self._run, args=(goal,), daemon=True).start()
        return goal

    def _run(self, goal: _Goal) -> None:
        reason, frame = "The planner failed: see its log.", self.display.frame
        try:
            if (navigator := self.navigator) is None:
                raise VisionSlsError("The planner is not active, or has fixed_start set.")
            if goal.pose.header.frame_id.strip("/") not in ("", frame):
                raise InputError(f"The goal is in the frame {goal.pose.header.frame_id}, but must be in {frame}.")
            _ReportingExecutor(self, navigator, goal, self._planning).run()
            reason = ""
        except VisionSlsError as error:
            reason = str(error)
            if goal in self._goals[-1:]:
                self.refusal = reason
                self.display.show_refusal(goal.pose, reason, error.gap if isinstance(error, NoRouteError) else None)
        finally:
            self._end(goal, reason)

    def _end(self, goal: _Goal, reason: str) -> None:
        """Answer a goal now. Its thread may be in a solve, and ends after that."""
        with self._ending:
            if goal not in self._goals:
                return
            goal.link.end(reason)  # Nobody watches its plan any more.
            self._goals.remove(goal)
        self._node.get_logger().info(reason or "Reached the goal.")
        goal.done.set_result(reason)


class _ReportingExecutor(GoalExecutor):
    """Shows each plan, and sends the action's feedback."""

    def __init__(self, server: GoalServer, navigator: Navigator, goal: _Goal, planning: threading.Lock) -> None:
        super().__init__(navigator, goal.link, planar_pose(goal.pose.pose), planning)
        self._server, self._handle = server, goal.handle

    def dispatch(self, finished: Followed | None = None) -> Followed:
        before, followed = time.monotonic(), super().dispatch(finished)
        self._server.refusal, self._server.seconds_to_start = "", time.monotonic() - before
        return followed

    def on_plan(self, followed: Followed) -> None:
        self._server.display.show_plan(followed.plan, followed.route_after())

    def on_step(self, followed: Followed, status: Status) -> None:
        if self._handle is None:
            return
        states = followed.plan.states[status.step :, POSE]
        feedback = Navigate.Feedback(
            pose=self._server.display.stamped(status.observation if status.observation.size else states[0]),
            distance_remaining=float(arc_lengths(np.vstack([states, followed.route_after()])[:, POSITION])[-1]),
            seconds_remaining=(len(states) - 1) * followed.plan.scenario.dt + followed.stretch.seconds_after,
        )
        self._handle.publish_feedback(feedback)
