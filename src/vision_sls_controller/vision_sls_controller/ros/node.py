"""The controller node: a plan and observations in, a command out at every step."""

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from vision_sls_msgs.msg import Command, ControllerStatus, Observation, Plan

from vision_sls_controller.controller import Controller, Decision, Phase
from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError, VisionSlsError
from vision_sls_core.ros.messages import LATCHED, STATUS, float64_field, plan_from_message, seconds_of
from vision_sls_core.ros.nodes import parameter, spin

# After the end, zero is sent this many times. Then cmd_vel is left to others.
_ZERO_COMMANDS = 5


class ControllerNode(Node):
    """Follows the first plan that it can verify, once."""

    def __init__(self) -> None:
        super().__init__("controller")
        self._accept_linearised = parameter(
            self, "accept_linearised", False, "Follow a plan that ignores linearisation error. For simulation only."
        )
        self._controller: Controller | None = None
        self._last = Decision(Phase.WAITING, 0)
        self._zeros_left = _ZERO_COMMANDS
        self._statuses = self.create_publisher(ControllerStatus, "controller/status", STATUS)
        self.create_subscription(Plan, "plan", self._on_plan, LATCHED)
        self.create_subscription(Observation, "observation", self._on_observation, 10)

    def destroy_node(self) -> None:
        """Stop the base now, and not after its time-out."""
        if self._last.phase is Phase.DRIVING and self._last.command is not None:
            self._send(self.get_clock().now().to_msg(), 0 * self._last.command)
        super().destroy_node()

    def _on_plan(self, message: Plan) -> None:
        try:
            if self._controller is not None:
                raise InputError("this controller has its plan already. Restart it to follow another.")
            plan = plan_from_message(message)
            model = plan.scenario.model
            if (commanded := [model.states[i].name for i in model.commanded]) not in ([], ["speed", "turn_rate"]):
                raise InputError(f"there is no message for a base that is driven by {', '.join(commanded)}.")
            self._controller = Controller(plan, weakest="linearised" if self._accept_linearised else "certified")
        except VisionSlsError as error:
            self.get_logger().error(f"Refused a plan: {error}")
            return
        self._commands = self.create_publisher(*((TwistStamped, "cmd_vel") if commanded else (Command, "command")), 10)
        self._timer = self.create_timer(plan.scenario.dt, self._on_tick)
        self._on_tick()

    def _on_observation(self, message: Observation) -> None:
        if self._controller is not None:
            stamp, values = seconds_of(message.header.stamp), np.array(message.values)
            self._controller.observe(stamp, values, message.fingerprint, message.flagged)

    def _on_tick(self) -> None:
        assert self._controller is not None
        stamp = self.get_clock().now().to_msg()
        if self._last.phase is Phase.WAITING and not self._commands.get_subscription_count():
            decision = Decision(
                Phase.WAITING,
                0,
                reason=f"nothing takes {self._commands.msg_type.__name__} on {self._commands.topic_name}",
            )
        else:
            decision = self._controller.tick(seconds_of(stamp))
        if decision.command is not None and self._zeros_left:
            self._zeros_left -= decision.phase is not Phase.DRIVING
            self._send(stamp, decision.command)
        if decision.phase is Phase.DRIVING and decision.step == 0:
            self._timer.reset()  # Steps count from this tick, which may itself have been late.

        status = ControllerStatus(phase=getattr(ControllerStatus, decision.phase.name), step=decision.step)
        status.header.stamp, status.reason = stamp, decision.reason
        if decision.input is not None:
            status.input = float64_field(decision.input)
        self._statuses.publish(status)
        text = f"{decision.phase.value.capitalize()}{': ' * bool(decision.reason)}{decision.reason}."
        if decision.phase is not self._last.phase:
            self.get_logger().info(text)
        elif decision.phase is Phase.WAITING:
            self.get_logger().info(text, throttle_duration_sec=5.0)
        self._last = decision
        self._controller.supervisor.review()

    def _send(self, stamp: Time, command: FloatArray) -> None:
        message = self._commands.msg_type()
        message.header.stamp, message.header.frame_id = stamp, "base_link"
        if isinstance(message, Command):
            message.values = float64_field(command)
        else:
            message.twist.linear.x, message.twist.angular.z = command.tolist()
        self._commands.publish(message)


def main() -> None:
    """The executable."""
    spin(ControllerNode)
