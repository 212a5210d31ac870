"""The TurtleBot 4's preview camera, in the simulated room."""

import numpy as np

from vision_sls_core.arrays import FloatArray, Image
from vision_sls_sim import room
from vision_sls_sim.lighting import Lighting
from vision_sls_sim.renderer import Renderer

SIZE = 250
FRAME_PERIOD = 1 / 30
# These three are our estimates of the stock mount and lens, not measurements of a robot.
FIELD_OF_VIEW = 1.25
FORWARD, HEIGHT = -0.06, 0.24
FOCAL_LENGTH = float(SIZE / 2 / np.tan(FIELD_OF_VIEW / 2))
PRINCIPAL_POINT = (SIZE / 2, SIZE / 2 - 1)  # The renderer samples each pixel at its lower left corner.
_GRAIN = 2.0


class Camera:
    """Takes pictures of the room from the robot's pose. Use it in a `with` block, or `close` it."""

    def __init__(self) -> None:
        self._renderer = Renderer(room.build_room())

    def capture(self, pose: FloatArray, lighting: Lighting, random: np.random.Generator) -> Image:
        """The frame seen from (x, y, heading), with the sensor's grain."""
        x, y, heading = pose[:3]
        eye = np.array([x + FORWARD * np.cos(heading), y + FORWARD * np.sin(heading), HEIGHT])
        image = self._renderer.view(eye, heading, SIZE, FIELD_OF_VIEW, lighting)
        grain = _GRAIN * random.standard_normal((SIZE, SIZE, 1), np.float32)
        return np.asarray(np.clip(image + grain + 0.5, 0, 255), np.uint8)

    def floor_plan(self) -> tuple[Image, tuple[float, float, float, float]]:
        """The room from above, and the picture's left, right, bottom and top in metres."""
        x, y = room.HALF_LENGTH, room.HALF_WIDTH
        return self._renderer.floor_plan(x, y, pixels_per_metre=150), (-x, x, -y, y)

    def close(self) -> None:
        """Free the room."""
        self._renderer.close()

    def __enter__(self) -> "Camera":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
