"""What a simulated robot publishes."""

import array

import numpy as np
from nav_msgs.msg import Odometry
from numpy.typing import NDArray
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from vision_sls_core.ros.messages import pose_message, stamp_message
from vision_sls_sim.plants.create3 import Create3
from vision_sls_sim.scenery.renderer import intrinsics
from vision_sls_sim.worlds.rendered import RenderedWorld


def image_message(header: Header, picture: NDArray[np.uint8]) -> Image:
    """An RGB picture, in a TurtleBot's encoding."""
    height, width, _ = picture.shape
    image = Image(header=header, height=height, width=width, encoding="bgr8", step=3 * width)
    image.data = array.array("B", picture[..., ::-1].tobytes())
    return image


def camera_info_message(header: Header, world: type[RenderedWorld]) -> CameraInfo:
    """The lens of a world's onboard camera."""
    f, cx, cy = intrinsics(world.size, world.field_of_view)
    return CameraInfo(
        header=header,
        height=world.size,
        width=world.size,
        distortion_model="plumb_bob",
        d=[0.0] * 5,
        k=[f, 0.0, cx, 0.0, f, cy, 0.0, 0.0, 1.0],
        r=[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
        p=[f, 0.0, cx, 0.0, 0.0, f, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
    )


def odometry_message(seconds: float, base: Create3) -> Odometry:
    """What the wheels say."""
    odometry = Odometry(header=Header(stamp=stamp_message(seconds), frame_id="odom"), child_frame_id="base_link")
    odometry.pose.pose = pose_message(base.odometry)
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = base.velocity.tolist()
    return odometry
