"""The F1TENTH car's world: a hallway with a corner, and a LiDAR."""

import cv2
import numpy as np

from vision_sls_core.models.wheeled_base import HEADING
from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds.base import Footprint, World

BEAM_ANGLES = np.linspace(-0.75 * np.pi, 0.75 * np.pi, 64)
MAX_RANGE = 10.0
_RANGE_NOISE = 0.01


class Hallway(World):
    """Two metres wide: east for 8 m, and then north."""

    view = "scan"
    topic = "scan"
    extent = (-0.3, 8.3, -0.3, 7.3)
    footprints = (
        Footprint("south wall", (-0.3, 8.3), (-0.3, 0.0)),
        Footprint("east wall", (8.0, 8.3), (-0.3, 7.3)),
        Footprint("inner corner", (-0.3, 6.0), (2.0, 7.3)),
        Footprint("west end", (-0.3, 0.0), (0.0, 2.0)),
        Footprint("north end", (6.0, 8.0), (7.0, 7.3)),
    )
    robot_radius = 0.25

    def capture(self, state: FloatArray, lighting: Lighting, sampler: NoiseSampler) -> FloatArray:
        """The range along each beam, in metres."""
        angles = state[HEADING] + BEAM_ANGLES
        directions = np.c_[np.cos(angles), np.sin(angles)][:, None, :, None]
        sides = np.array([(wall.x, wall.y) for wall in self.footprints]) - state[:2, None]
        crossings = sides / np.where(np.abs(directions) < 1e-12, 1e-12, directions)
        enters, leaves = crossings.min(axis=-1).max(axis=-1), crossings.max(axis=-1).min(axis=-1)
        ranges = np.where((enters <= leaves) & (leaves > 0), enters, np.inf).min(axis=1)
        return np.clip(ranges + _RANGE_NOISE * sampler.random.standard_normal(len(ranges)), 0, MAX_RANGE).astype(
            np.float32
        )

    def picture(self, state: FloatArray, lighting: Lighting, sampler: NoiseSampler) -> Image:
        """The scan, with the car facing up."""
        image, car = np.full((400, 400, 3), 250, np.uint8), (200, 290)
        for angle, distance in zip(BEAM_ANGLES, self.capture(state, lighting, sampler), strict=True):
            end = round(car[0] - 38 * distance * np.sin(angle)), round(car[1] - 38 * distance * np.cos(angle))
            cv2.line(image, car, end, (200, 210, 220), 1, cv2.LINE_AA)
            cv2.circle(image, end, 3, (194, 24, 91), -1, cv2.LINE_AA)
        return image

    def floor_plan(self) -> Image:
        left, right, bottom, top = self.extent
        x, y = np.arange(left + 0.01, right, 0.02), np.arange(top - 0.01, bottom, -0.02)[:, None]
        image = np.full((len(y), len(x), 3), 245, np.uint8)
        for wall in self.footprints:
            image[(wall.x[0] < x) & (x < wall.x[1]) & (wall.y[0] < y) & (y < wall.y[1])] = 120
        return image
