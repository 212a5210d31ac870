"""Listening to a robot for a few seconds, for `vision-sls doctor`. It publishes and sets nothing."""

import time

import rclpy
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import qos_profile_sensor_data
from rclpy.topic_endpoint_info import TopicEndpointInfo
from sensor_msgs.msg import CompressedImage, Image

from vision_sls_bringup.deploy.doctor import SETTINGS, Heard
from vision_sls_bringup.deploy.recording import check_names
from vision_sls_core.errors import InputError
from vision_sls_perception.decoding import decode

_DISCOVERY, _ANSWER = 10.0, 5.0


def listen(namespace: str, camera: str, seconds: float) -> Heard:
    """From the first frame on, in the ROS domain that the environment names."""
    check_names(namespace, camera=camera)
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("doctor", namespace="/" + namespace.strip("/"), context=context)
    executor = SingleThreadedExecutor(context=context)
    try:
        heard = Heard(node.resolve_topic_name(camera), node.resolve_topic_name("cmd_vel"))
        newest: list[Image | CompressedImage] = []

        def note(times: list[tuple[float, float]], message: Image | CompressedImage | Odometry) -> None:
            times.append((time.time(), message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec))
            if times is heard.frames:
                newest[:] = [message]

        kind = CompressedImage if camera.endswith("/compressed") else Image
        node.create_subscription(kind, camera, lambda each: note(heard.frames, each), qos_profile_sensor_data)
        node.create_subscription(Odometry, "odom", lambda each: note(heard.odometry, each), qos_profile_sensor_data)
        began = time.time()
        executor.add_node(node)
        while time.time() < (heard.frames[0][0] if heard.frames else began + _DISCOVERY) + seconds:
            executor.spin_once(timeout_sec=0.1)

        topics = [name for name, _ in node.get_topic_names_and_types()]
        heard.published = {name: types for name in topics if (types := _types(node.get_publishers_info_by_topic(name)))}
        heard.taken = {name: types for name in topics if (types := _types(node.get_subscriptions_info_by_topic(name)))}
        try:
            heard.picture = decode(newest[0]) if newest else None
        except InputError as error:
            heard.why_no_picture = str(error)
        _ask_settings(node, executor, heard)
        return heard
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()


def _ask_settings(node: Node, executor: SingleThreadedExecutor, heard: Heard) -> None:
    """A TurtleBot 4 may keep its Create 3's nodes in a hidden namespace below its own."""
    services = {name for name, _ in node.get_service_names_and_types()}
    for name in map(node.resolve_service_name, ("motion_control", "_do_not_use/motion_control")):
        if f"{name}/get_parameters" not in services:
            continue
        heard.base_node, client = name, node.create_client(GetParameters, f"{name}/get_parameters")
        # One at a time: older firmware lacks some, and a node answers with nothing if it lacks any.
        for setting in SETTINGS if client.wait_for_service(_ANSWER) else ():
            answer = client.call_async(GetParameters.Request(names=[setting]))
            executor.spin_until_future_complete(answer, _ANSWER)
            for value in answer.result().values if answer.done() else ():
                heard.settings |= {setting: parameter_value_to_python(value)} if value.type else {}


def _types(endpoints: list[TopicEndpointInfo]) -> set[str]:
    return {endpoint.topic_type.rpartition("/")[2] for endpoint in endpoints}
