"""The camera of a robot on the move: it rocks with the chassis, and a turn blurs its frames."""

import math

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from vision_sls_core.models.wheeled_base import HEADING, VELOCITY
from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds.home import Home
from vision_sls_sim.worlds.rendered import with_grain

_BLUR_STEP_PIXELS = 0.7


def take_frame(
    room: Home, state: FloatArray, tilt: FloatArray, exposure: float, lighting: Lighting, sampler: NoiseSampler
) -> Image:
    """The frame whose exposure, in seconds, has its middle at this state. `tilt` is the chassis's roll and pitch."""
    assert room.mount is not None
    camera = Rotation.from_euler("xyz", [*tilt, state[HEADING]]).as_matrix() @ room.mount
    camera[:2, 3] += state[:2]
    _, turn_rate = state[VELOCITY]
    vertical = camera[2, :3]
    return with_grain(
        _blurred(room.view_from(camera, lighting), room.lens.matrix, turn_rate * exposure * vertical), sampler
    )


def _blurred(picture: Image, K: FloatArray, turn: FloatArray) -> Image | FloatArray:
    """The mean over a turn, a rotation vector in the optical frame.

    A turned view is a homography of the picture, which is far cheaper than rendering it.
    """
    count = math.ceil(np.linalg.norm(turn) * K[0, 0] / _BLUR_STEP_PIXELS)
    if count <= 1:
        return picture
    shares = (np.arange(count) + 0.5) / count - 0.5
    homographies = K @ Rotation.from_rotvec(np.outer(shares, turn)).as_matrix() @ np.linalg.inv(K)
    sharp, size = picture.astype(np.float32), picture.shape[1::-1]
    return np.mean([cv2.warpPerspective(sharp, H, size, borderMode=cv2.BORDER_REPLICATE) for H in homographies], axis=0)
