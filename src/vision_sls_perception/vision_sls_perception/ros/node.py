"""The perception node: the newest frame in, an observation with the frame's stamp out."""

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image, LaserScan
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
        kind = LaserScan if is_scan else CompressedImage if topic.endswith("/compressed") else Image
        self.create_subscription(kind, topic, self._on_frame, NEWEST)

    def _on_frame(self, message: CompressedImage | Image | LaserScan) -> None:
        try:
            seen = self._encoder.observe(
                np.array(message.ranges) if isinstance(message, LaserScan) else decode(message)
            )
        except InputError as error:
            self.get_logger().error(str(error), throttle_duration_sec=5.0)
            return
        values, fingerprint = float64_field(seen.values), self._encoder.fingerprint
        self._publisher.publish(
            Observation(header=message.header, values=values, flagged=seen.is_flagged, fingerprint=fingerprint)
        )


def main() -> None:
    """The executable."""
    spin(PerceptionNode)
