"""What a Create 3 says of itself, where its message types are installed."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from vision_sls_controller.safety.monitors.base_status import Hazard
from vision_sls_core.ros.messages import RECENT

_NOT_REPUBLISHED = "_do_not_use/"
"""On Jazzy the base's own topics are here, and a TurtleBot 4 does not republish its hazards unless it is told to."""


def subscribe_to_status(node: Node, report: Callable[[Hazard, bool], None]) -> list[Any]:
    """The subscriptions that report each hazard as present or not. None if `irobot_create_msgs` is missing."""
    try:
        from irobot_create_msgs.msg import DockStatus, HazardDetection, HazardDetectionVector, KidnapStatus, WheelStatus
    except ImportError:
        return []

    def on_hazards(message: HazardDetectionVector) -> None:
        present = {detection.type for detection in message.detections}
        for hazard in (Hazard.BUMP, Hazard.CLIFF, Hazard.STALL, Hazard.WHEEL_DROP):
            report(hazard, getattr(HazardDetection, hazard.name) in present)

    topics: list[tuple[type, str, Callable[[Any], None]]] = [
        (WheelStatus, "wheel_status", lambda message: report(Hazard.WHEELS_OFF, not message.wheels_enabled)),
        (DockStatus, "dock_status", lambda message: report(Hazard.DOCKED, message.is_docked)),
    ]
    for prefix in ("", _NOT_REPUBLISHED):
        topics += [
            (HazardDetectionVector, f"{prefix}hazard_detection", on_hazards),
            (KidnapStatus, f"{prefix}kidnap_status", lambda message: report(Hazard.LIFTED, message.is_kidnapped)),
        ]
    return [node.create_subscription(kind, topic, callback, RECENT) for kind, topic, callback in topics]
