"""The car's world: a parking lot seen from above, with a canopy that all but hides the middle."""

import numpy as np
from numpy.random import RandomState

from vision_sls_core.models.wheeled_base import HEADING
from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery import textures
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.scenery.meshes import Mesh, block, sheet
from vision_sls_sim.worlds.base import Footprint
from vision_sls_sim.worlds.rendered import RenderedWorld, with_grain

CANOPY_CENTER, CANOPY_RADIUS, OPACITY = (-1.1, -0.1), 0.6, 0.97
_CANOPY_COLOUR = np.array([52.0, 58.0, 66.0])
_LEFT, _BOTTOM, _SIDE = -3.7, -2.5, 5.0
_PARKED = tuple(
    Footprint(f"parked car {number}", (x, x), (y, y), radius)
    for number, (x, y, radius) in enumerate([(-3.55, 0.7, 0.4), (-0.6, 1.15, 0.35), (-1.2, -1.2, 0.4)], 1)
)


class ParkingLot(RenderedWorld):
    """As in the paper, the car is a point, and the discs round the parked cars stand for both cars' size."""

    view = "overhead"
    extent = (_LEFT, _LEFT + _SIDE, _BOTTOM, _BOTTOM + _SIDE)
    footprints = _PARKED

    def __init__(self) -> None:
        random = RandomState(7)
        parked = [mesh for piece in _PARKED for mesh in _car(piece.center, (200, 40, 36), top=0.1)]
        super().__init__(
            [*parked, sheet((_LEFT, _BOTTOM, 0), (_SIDE, 0, 0), (0, _SIDE, 0), textures.asphalt(random), 9)]
        )
        self._car = self._renderer.add(_car((0, 0), (250, 214, 40), top=0.15))

    def capture(self, state: FloatArray, lighting: Lighting, sampler: NoiseSampler) -> Image:
        self._renderer.place(self._car, (state[0], state[1], 0), state[HEADING])
        return with_grain(self._under_canopy(self.lens.size, lighting), sampler)

    def floor_plan(self) -> Image:
        self._renderer.place(self._car, (0, 0, -1), 0)
        return self._under_canopy(750, Lighting()).astype(np.uint8)

    def _under_canopy(self, size: int, lighting: Lighting) -> FloatArray:
        """PyBullet draws any alpha above zero as opaque, so the canopy is blended in here."""
        image = self._renderer.from_above(self.extent, size / _SIDE, lighting).astype(np.float32)
        along = (np.arange(size) + 0.5) * _SIDE / size
        x, y = _LEFT + along - CANOPY_CENTER[0], _BOTTOM + along[::-1, None] - CANOPY_CENTER[1]
        covered = x**2 + y**2 < CANOPY_RADIUS**2
        image[covered] += OPACITY * (_CANOPY_COLOUR * (lighting.ambient + lighting.diffuse) - image[covered])
        return image


def _car(center: tuple[float, float], colour: textures.Colour, top: float) -> list[Mesh]:
    x, y = center
    return block((x - 0.25, x + 0.25), (y - 0.13, y + 0.13), (0.01, top), textures.car_from_above(colour))
