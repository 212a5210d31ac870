"""The perception node: the newest frame in, an observation with the frame's stamp out."""

from rclpy.node import Node
from sensor_msgs.msg import Image
from vision_sls_msgs.msg import Observation

from vision_sls_core.errors import InputError
from vision_sls_core.ros.messages import NEWEST, float64_field
from vision_sls_core.ros.nodes import path_parameter, spin
from vision_sls_perception.decoding import decode
from vision_sls_perception.encoder import Encoder


class PerceptionNode(Node):
    """Publishes nothing for a frame that it cannot use, so that the controller stops."""

    def __init__(self) -> None:
        super().__init__("perception")
        self._encoder = Encoder.load(path_parameter(self, "model", "The folder of a perception model."))
        self._publisher = self.create_publisher(Observation, "observation", 10)
        self.create_subscription(Image, "oakd/rgb/preview/image_raw", self._on_image, NEWEST)

    def _on_image(self, image: Image) -> None:
        try:
            values = self._encoder.observe(decode(image.encoding, image.height, image.width, image.step, image.data))
        except InputError as error:
            self.get_logger().error(str(error), throttle_duration_sec=5.0)
            return
        self._publisher.publish(
            Observation(header=image.header, values=float64_field(values), fingerprint=self._encoder.fingerprint)
        )


def main() -> None:
    """The executable."""
    spin(PerceptionNode)
