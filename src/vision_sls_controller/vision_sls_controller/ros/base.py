"""The topic that a robot takes its commands on."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.publisher import Publisher
from vision_sls_msgs.msg import Command

from vision_sls_core.models import RobotModel
from vision_sls_core.ros.messages import LONGEST_FLUSH, float64_field
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError

_TWISTS = {"auto": (Twist, TwistStamped), "plain": (Twist,), "stamped": (TwistStamped,)}


class CommandTopic:
    """The wrong type on `cmd_vel` fails silently, so it publishes none until a subscriber shows which is right."""

    def __init__(self, node: Node, model: RobotModel, twist: str) -> None:
        if twist not in _TWISTS:
            raise InputError(f"The parameter twist is {twist!r}. Choose one of {', '.join(_TWISTS)}.")
        if (commanded := [model.states[i].name for i in model.commanded]) not in ([], ["speed", "turn_rate"]):
            raise InputError(f"There is no message for a base that is driven by {', '.join(commanded)}.")
        self._node, self._kinds = node, _TWISTS[twist] if commanded else (Command,)
        self._topic = node.resolve_topic_name("cmd_vel" if commanded else "command")
        self._publisher: Publisher | None = None

    def connect(self) -> str:
        """Suit the robot's subscription. Returns why a command would not reach it, if one would not."""
        if self._publisher is not None and self._publisher.get_subscription_count():
            return ""
        taken = {info.topic_type.rpartition("/")[2] for info in self._node.get_subscriptions_info_by_topic(self._topic)}
        kinds = [kind for kind in self._kinds if kind.__name__ in taken]
        if len(kinds) > 1:
            return f"{self._topic} is taken as both Twist and TwistStamped: set twist to plain or stamped"
        if kinds and (self._publisher is None or self._publisher.msg_type is not kinds[0]):
            self.close()
            self._publisher = self._node.create_publisher(kinds[0], self._topic, 10)
        return f"nothing takes {' or '.join(kind.__name__ for kind in self._kinds)} on {self._topic}"

    def send(self, stamp: Time, command: FloatArray) -> None:
        """Publish a command, if there is anything to take it."""
        if self._publisher is None:
            return
        message = self._publisher.msg_type()
        if not isinstance(message, Twist):
            message.header.stamp, message.header.frame_id = stamp, "base_link"
        if isinstance(message, Command):
            message.values = float64_field(command)
        else:
            twist = message if isinstance(message, Twist) else message.twist
            twist.linear.x, twist.angular.z = command.tolist()
        self._publisher.publish(message)

    def flush(self) -> None:
        """Wait a little for a reliable subscriber to confirm what was sent."""
        if self._publisher is not None:
            self._publisher.wait_for_all_acked(LONGEST_FLUSH)

    def close(self) -> None:
        """Leave the topic."""
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        self._publisher = None
