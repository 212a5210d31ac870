"""Goals from the `navigate` action and from RViz. Each runs its errand on a thread, while the node spins."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from vision_sls_msgs.action import Navigate

from vision_sls_core.errors import InputError, VisionSlsError
from vision_sls_core.handover import Status
from vision_sls_core.plan import Plan
from vision_sls_core.ros.messages import RECENT, planar_pose
from vision_sls_planner.errand import Leg, follow, legs_to
from vision_sls_planner.goals import GoalPlanner
from vision_sls_planner.ros.display import Display
from vision_sls_planner.ros.link import GoalLink, RemoteController

_RESULT_SECONDS = 60


class GoalServer:
    """Refuses every goal while `planner` is None. `refusal` is that of the last goal, if it had one."""

    def __init__(self, node: Node, display: Display, publish: Callable[[Plan, int], None]) -> None:
        self.planner: GoalPlanner | None = None
        self.refusal, self.seconds_to_start = "", 0.0
        self._node, self._display, self._publish = node, display, publish
        self._controller = RemoteController(node, display.show_status)
        self._links: dict[object, GoalLink] = {}
        self._planning = threading.Lock()
        node.create_subscription(PoseStamped, "goal_pose", lambda pose: self._begin(object(), pose), RECENT)
        self._server = ActionServer(
            node,
            Navigate,
            "navigate",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=self._on_cancel,
            result_timeout=_RESULT_SECONDS,
        )

    def end_all(self, reason: str) -> None:
        """Take back every goal's plan."""
        for link in list(self._links.values()):
            link.end(reason)

    async def _execute(self, handle: Any) -> Navigate.Result:
        reason = "The goal was cancelled."
        if not handle.is_cancel_requested:
            reason = await self._begin(bytes(handle.goal_id.uuid), handle.request.pose, handle.publish_feedback)
        (handle.canceled if handle.is_cancel_requested else handle.abort if reason else handle.succeed)()
        return Navigate.Result(reason=reason)

    def _on_cancel(self, handle: Any) -> Any:
        if (link := self._links.get(bytes(handle.goal_id.uuid))) is not None:
            link.end("The goal was cancelled.")
        return CancelResponse.ACCEPT

    def _begin(self, key: object, pose: PoseStamped, report: Callable[[Any], None] = lambda _: None) -> Future:
        """A future for why the goal was not reached, which is empty if it was."""
        for older in list(self._links.values()):
            older.is_superseded = True
        link = self._links[key] = GoalLink(self._controller, self._publish)
        done = Future(executor=self._node.executor)

        def run() -> None:
            reason = "The planner failed: see its log."
            try:
                self._errand(link, pose, report)
                reason = ""
            except VisionSlsError as error:
                reason = str(error)
            finally:
                link.end(reason)  # Nobody watches its plan any more.
                del self._links[key]
                self._node.get_logger().info(reason or "Reached the goal.")
                done.set_result(reason)

        threading.Thread(target=run, daemon=True).start()
        return done

    def _errand(self, link: GoalLink, pose: PoseStamped, report: Callable[[Any], None]) -> None:
        for leg in self._legs(link, pose):
            self._display.show_plan(leg.plan, leg.later)
            follow(link, leg.ticket, functools.partial(self._report, report, leg))

    def _legs(self, link: GoalLink, pose: PoseStamped) -> Iterator[Leg]:
        before, frame = time.monotonic(), self._display.frame
        try:
            if (planner := self.planner) is None:
                raise VisionSlsError("The planner is not active, or has fixed_start set.")
            if pose.header.frame_id.strip("/") not in ("", frame):
                raise InputError(f"The goal is in the frame {pose.header.frame_id}, but must be in {frame}.")
            for leg in legs_to(planner, link, planar_pose(pose.pose), self._planning):
                self.refusal, self.seconds_to_start = "", time.monotonic() - before
                yield leg
                before = time.monotonic()
        except VisionSlsError as error:
            self.refusal = str(error)
            self._display.show_refusal(pose, self.refusal)
            raise

    def _report(self, report: Callable[[Any], None], leg: Leg, status: Status) -> None:
        rest = np.vstack([leg.plan.states[status.step :], *(plan.states[1:] for plan in leg.later)])
        feedback = Navigate.Feedback(
            pose=self._display.stamped(status.observation if status.observation.size else rest[0, :3]),
            distance_remaining=float(np.linalg.norm(np.diff(rest[:, :2], axis=0), axis=1).sum()),
            seconds_remaining=(len(rest) - 1) * leg.plan.scenario.dt,
        )
        report(feedback)
