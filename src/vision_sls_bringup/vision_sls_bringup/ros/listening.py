"""Listening to a robot for a few seconds, for `vision-sls doctor`. It publishes nothing."""

import time

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.topic_endpoint_info import TopicEndpointInfo
from sensor_msgs.msg import CompressedImage, Image

from vision_sls_bringup.doctor import Heard
from vision_sls_bringup.recording import check_names
from vision_sls_core.errors import InputError
from vision_sls_perception.decoding import decode

_DISCOVERY = 10.0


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
        return heard
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()


def _types(endpoints: list[TopicEndpointInfo]) -> set[str]:
    return {endpoint.topic_type.rpartition("/")[2] for endpoint in endpoints}
