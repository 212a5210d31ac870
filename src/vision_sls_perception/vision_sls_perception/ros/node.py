"""The perception node: the newest frame in, an observation with the frame's stamp out."""

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import Image, LaserScan
from vision_sls_msgs.msg import Observation

from vision_sls_core.errors import InputError
from vision_sls_core.ros.messages import NEWEST, float64_field
from vision_sls_core.ros.nodes import parameter, path_parameter, spin
from vision_sls_perception.decoding import decode
from vision_sls_perception.encoder import Encoder


class PerceptionNode(Node):
    """Publishes nothing for a frame that it cannot use, so that the controller stops."""

    def __init__(self) -> None:
        super().__init__("perception")
        self._encoder = Encoder.load(path_parameter(self, "model", "The folder of a perception model."))
        self._publisher = self.create_publisher(Observation, "observation", 10)
        is_scan = len(self._encoder.frame_shape) == 1
        topic = parameter(self, "topic", "scan" if is_scan else "oakd/rgb/preview/image_raw", "Where frames come from.")
        self.create_subscription(LaserScan if is_scan else Image, topic, self._on_frame, NEWEST)

    def _on_frame(self, message: Image | LaserScan) -> None:
        try:
            if isinstance(message, LaserScan):
                frame = np.array(message.ranges)
            else:
                frame = decode(message.encoding, message.height, message.width, message.step, message.data)
            values = float64_field(self._encoder.observe(frame))
        except InputError as error:
            self.get_logger().error(str(error), throttle_duration_sec=5.0)
            return
        self._publisher.publish(
            Observation(header=message.header, values=values, fingerprint=self._encoder.fingerprint)
        )


def main() -> None:
    """The executable."""
    spin(PerceptionNode)
