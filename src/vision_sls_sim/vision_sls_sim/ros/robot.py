"""The simulated robot's topics, as a TurtleBot 4 has them, plus the clock and the true pose."""

import array
import math

from geometry_msgs.msg import Pose, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image

from vision_sls_core.arrays import FloatArray
from vision_sls_core.ros.messages import seconds_of, stamp_of
from vision_sls_sim import camera
from vision_sls_sim.simulation import Simulation

_ODOMETRY_PERIOD = 0.05


class RobotTopics:
    """Connects a simulation to a node."""

    def __init__(self, node: Node, simulation: Simulation) -> None:
        self._simulation = simulation
        self.last_command_stamp = -math.inf
        self._odometry_due = 0.0
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._images = node.create_publisher(Image, "oakd/rgb/preview/image_raw", 2)
        self._camera_infos = node.create_publisher(CameraInfo, "oakd/rgb/preview/camera_info", 2)
        self._odometry = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self._truth = node.create_publisher(PoseStamped, "ground_truth", 10)
        node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)

    @property
    def is_watched(self) -> bool:
        """Whether anything takes the camera's frames."""
        return bool(self._images.get_subscription_count())

    def publish(self) -> None:
        """Publish the clock, and whatever else is due."""
        now = self._simulation.time
        self._clock.publish(Clock(clock=stamp_of(now)))
        if now >= self._odometry_due - 1e-9:
            self._odometry_due += _ODOMETRY_PERIOD
            self._publish_poses(now)
        if self.is_watched and (frame := self._simulation.take_frame()):
            image = Image(height=camera.SIZE, width=camera.SIZE, encoding="bgr8", step=3 * camera.SIZE)
            image.header.stamp, image.header.frame_id = stamp_of(frame[0]), "oakd_rgb_camera_optical_frame"
            image.data = array.array("B", frame[1][..., ::-1].tobytes())
            self._images.publish(image)
            self._camera_infos.publish(_camera_info(image))

    def _publish_poses(self, now: float) -> None:
        base = self._simulation.base
        odometry, truth = Odometry(child_frame_id="base_link"), PoseStamped(pose=_pose(base.pose))
        odometry.pose.pose = _pose(base.odometry)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = base.velocity.tolist()
        for publisher, message, frame in ((self._odometry, odometry, "odom"), (self._truth, truth, "map")):
            message.header.stamp, message.header.frame_id = stamp_of(now), frame
            publisher.publish(message)

    def _on_command(self, message: TwistStamped) -> None:
        self._simulation.base.command(message.twist.linear.x, message.twist.angular.z)
        self.last_command_stamp = seconds_of(message.header.stamp)


def _pose(planar: FloatArray) -> Pose:
    pose = Pose()
    pose.position.x, pose.position.y, heading = planar.tolist()
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return pose


def _camera_info(image: Image) -> CameraInfo:
    f, (cx, cy) = camera.FOCAL_LENGTH, camera.PRINCIPAL_POINT
    return CameraInfo(
        header=image.header,
        height=image.height,
        width=image.width,
        distortion_model="plumb_bob",
        d=[0.0] * 5,
        k=[f, 0.0, cx, 0.0, f, cy, 0.0, 0.0, 1.0],
        r=[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p=[f, 0.0, cx, 0.0, 0.0, f, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
    )
