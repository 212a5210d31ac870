"""The quadrotor's world: the living room with three pillars, seen from a camera on the quadrotor."""

import numpy as np
from numpy.random import RandomState

from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery import textures
from vision_sls_sim.scenery.lens import Lens
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.scenery.meshes import turned
from vision_sls_sim.worlds import living_room
from vision_sls_sim.worlds.base import Footprint
from vision_sls_sim.worlds.rendered import RenderedWorld

_PILLARS = tuple(
    Footprint(f"pillar {number}", (x, x), (y, y), 0.12)
    for number, (x, y) in enumerate([(-0.3, 0.1), (0.6, -1.25), (1.2, 1.45)], 1)
)
_POSITION, _TILTS = slice(0, 3), slice(6, 8)


class PillarRoom(RenderedWorld):
    """The camera looks along x, and tilts with the body. The quadrotor flies above the low furniture."""

    view = "onboard"
    shown_states = (0, 1, 2, 6, 7)
    extent = living_room.LivingRoom.extent
    footprints = (*_PILLARS, *living_room.TALL)
    robot_radius = 0.1
    lens = Lens(224, 1.5, 1.5)

    def __init__(self) -> None:
        random = RandomState(10)
        profile = [(0.12, height) for height in np.linspace(0, living_room.HEIGHT, 5)] + [(0.0, living_room.HEIGHT)]
        pillars = [turned(pillar.center, profile, textures.painting(random, (230, 230, 225))) for pillar in _PILLARS]
        super().__init__([*pillars, *living_room.build_room()])

    def capture(self, state: FloatArray, lighting: Lighting, sampler: NoiseSampler) -> Image:
        up = np.r_[np.tan(state[_TILTS]), 1.0]
        return self._onboard(state[_POSITION], np.array([1.0, 0.0, -up[0]]), up, lighting, sampler)
