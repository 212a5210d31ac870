"""The controller node: plans and observations in, a command out at every step."""

import contextlib

import numpy as np
from std_msgs.msg import Empty, UInt32
from std_srvs.srv import Trigger
from vision_sls_msgs.msg import ControllerStatus, Observation, Plan
from vision_sls_msgs.srv import GetStart

from vision_sls_controller.execution.controller import Decision
from vision_sls_controller.execution.plan_executor import PlanExecutor
from vision_sls_controller.ros.base import CommandTopic
from vision_sls_core.errors import VisionSlsError
from vision_sls_core.handover import NotReadyError, Phase
from vision_sls_core.ros.managed import Health, ManagedNode
from vision_sls_core.ros.messages import (
    LATCHED,
    NEWEST,
    RECENT,
    STATUS,
    float64_field,
    plan_from_message,
    seconds_of,
    stamp_of,
    status_to_message,
)
from vision_sls_core.ros.nodes import declare, declare_scenario, scenario_of, spin


class ControllerNode(ManagedNode):
    """Ticks at the scenario's `dt` while active. It publishes a command only during a plan, and to stop."""

    def __init__(self) -> None:
        super().__init__("controller")
        declare_scenario(self)
        declare(self, "twist", "auto", "The type of cmd_vel: plain, stamped, or auto for what the base subscribes to.")
        declare(
            self, "accept_linearised", False, "Follow a plan that ignores linearisation error. For simulation only."
        )
        declare(self, "accept_fixed_start", False, "Follow a plan from the scenario's own start. For simulation only.")
        self._statuses = self.create_publisher(ControllerStatus, "controller/status", STATUS)
        self._inbox: Plan | None = None
        self._said, self._no_base, self._latest = "", "", 0.0
        self.start()

    def configure(self) -> None:
        self._scenario = scenario_of(self)
        self._commands = CommandTopic(self, self._scenario.model, self.get_parameter("twist").value)
        self._pilot = self._new_pilot()

    def activate(self, undo: contextlib.ExitStack) -> None:
        self._pilot, self._inbox = self._new_pilot(), None
        undo.callback(self._commands.close)
        for subscription in (
            self.create_subscription(Plan, "plan", self._on_plan, LATCHED),
            self.create_subscription(Observation, "observation", self._on_observation, RECENT),
            self.create_subscription(
                Empty, "perception/alive", lambda _: self._pilot.hear_perception(self._now()), NEWEST
            ),
            self.create_subscription(UInt32, "controller/withdraw", self._on_withdraw, 10),
        ):
            undo.callback(self.destroy_subscription, subscription)
        undo.callback(self.destroy_service, self.create_service(GetStart, "controller/get_start", self._on_get_start))
        undo.callback(self.destroy_service, self.create_service(Trigger, "controller/stop", self._on_stop))
        self._timer = self.create_timer(self._scenario.dt, self._on_tick)
        undo.callback(self.destroy_timer, self._timer)
        undo.callback(self._stop_if_driving)

    def health(self) -> Health:
        status, controller = self._pilot.status(self._now()), self._pilot.controller
        values: dict[str, object] = {"phase": status.phase.value, "command latency (ms)": 1e3 * self._latest}
        self._latest = 0.0
        if controller is not None and (certificate := controller.supervisor.certificate) is not None:
            values |= {"step": status.step, "missed steps": len(controller.supervisor.missed)}
            values |= {"margin": certificate.min_margin, "tightest": certificate.tightest}
        reason = status.reason or self._no_base
        level = "ERROR" if status.phase is Phase.STOPPED else "WARN" if reason else "OK"
        return Health(level, _sentence(status.phase, reason), values)

    def _new_pilot(self) -> PlanExecutor:
        weakest = "linearised" if self.get_parameter("accept_linearised").value else "certified"
        return PlanExecutor(
            self._scenario, weakest=weakest, takes_fixed_start=self.get_parameter("accept_fixed_start").value
        )

    def _now(self) -> float:
        return seconds_of(self.get_clock().now().to_msg())

    def _on_plan(self, message: Plan) -> None:
        self._inbox = message
        if not self._pilot.is_driving and self._open_inbox():
            # A simulated clock that runs free has gone on during the verifying, and this node has yet to hear of that.
            is_stale = self.get_parameter("use_sim_time").value and self._scenario.timing.frame_gap > 0
            self._timer.reset()
            self._on_tick("the plan has only just been verified" * is_stale)

    def _open_inbox(self) -> bool:
        message, self._inbox = self._inbox, None
        if message is None:
            return False
        try:
            self._pilot.take(self._now(), plan_from_message(message), message.ticket)
        except VisionSlsError as error:
            self._pilot.refuse(message.ticket, str(error))
            self.get_logger().error(f"Refused a plan: {error}")
            return False
        return True

    def _on_observation(self, message: Observation) -> None:
        self._pilot.hear_perception(self._now())
        stamp, values = seconds_of(message.header.stamp), np.array(message.values)
        self._pilot.observe(stamp, values, message.fingerprint, message.flagged)

    def _on_get_start(self, request: GetStart.Request, response: GetStart.Response) -> GetStart.Response:
        try:
            start = self._pilot.offer(self._now(), request.epoch, request.commit)
        except VisionSlsError as error:
            response.answer = response.NOT_READY if isinstance(error, NotReadyError) else response.REFUSED
            response.reason = str(error)
        else:
            response.state, response.error = float64_field(start.state), float64_field(start.error)
            response.is_moving, response.ticket = start.is_moving, start.ticket
        return response

    def _on_withdraw(self, message: UInt32) -> None:
        self._carry_out(self._now(), self._pilot.withdraw(self._now(), message.data))

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._carry_out(self._now(), self._pilot.stop(self._now(), "the stop service was called"))
        response.success, response.message = not self._no_base, self._no_base
        return response

    def _stop_if_driving(self) -> None:
        if self._pilot.is_driving:  # Now, and not after the base's time-out.
            self._carry_out(self._now(), self._pilot.stop(self._now(), "the controller was deactivated"))

    def _on_tick(self, why_not_start: str = "") -> None:
        was_driving = self._pilot.is_driving
        self._no_base = "" if was_driving else self._commands.connect()
        now = self._now()
        decision = self._pilot.tick(now, self._no_base or why_not_start)
        if self._pilot.is_driving and not was_driving:
            self._timer.reset()  # Steps count from this tick, which may itself have been late.
        sent = self._carry_out(now, decision)
        self._carry_out(sent, self._pilot.review(sent))
        self._latest = max(self._latest, self._pilot.lateness * was_driving)
        self._open_inbox()

    def _carry_out(self, now: float, decision: Decision | None) -> float:
        """Publish a decision, and return the time at which its command had left."""
        if decision is None:
            return now
        if decision.command is not None:
            self._commands.send(stamp_of(now), decision.command)
        sent, status = self._now(), self._pilot.status(now)
        message = status_to_message(status)
        message.header.stamp = stamp_of(now)
        if decision.input is not None:
            message.input = float64_field(decision.input)
        self._statuses.publish(message)
        text = _sentence(status.phase, status.reason or self._no_base)
        # A reason that holds a number changes at every tick.
        if (gist := "".join(filter(str.isalpha, text))) != self._said:
            self._said = gist
            self.get_logger().info(text)
        return sent


def _sentence(phase: Phase, reason: str) -> str:
    return f"{phase.value.capitalize()}{': ' * bool(reason)}{reason}{'.' * (not reason.endswith('?'))}"


def main() -> None:
    """The executable."""
    spin(ControllerNode)
