"""A camera's lens and mount, from what a bag says of them."""

from typing import Any

import numpy as np

from vision_sls_core.formats import schema
from vision_sls_core.formats.model_card import CameraSection
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.choosing import base_frame
from vision_sls_perception.data.bags.contents import Contents
from vision_sls_perception.sensors.camera import LEVEL_MOUNT


def lens_of(contents: Contents, images: str, frame_shape: tuple[int, ...]) -> CameraSection | None:
    """From the `CameraInfo` beside the image topic, if that is calibrated and for frames of these proportions."""
    if (info := _camera_info(contents, images)) is None or not info.width * info.height:
        return None
    height, width = frame_shape[:2]
    # The calibration is of the whole sensor. A frame shows its region of interest, which is all of it if left at zero.
    roi = info.roi
    scale, corner = width / (roi.width or info.width), (roi.x_offset, roi.y_offset)
    if abs((roi.height or info.height) * scale - height) > 1:
        return None
    # ROS 1 has these fields in capitals.
    K, P, D = (np.array(getattr(info, name, getattr(info, name.upper(), None)), float) for name in "kpd")
    is_rectified = "rect" in images.removesuffix("/compressed").rsplit("/", 1)[-1] and P[0] > 0
    matrix = P.reshape(3, 4) if is_rectified else K.reshape(3, 3)
    lens = {
        "focal_length": (scale * matrix[[0, 1], [0, 1]]).tolist(),
        "center": (scale * (matrix[:2, 2] - corner + 0.5) - 0.5).tolist(),
    }
    if D.any() and not is_rectified:
        lens |= {"distortion_model": info.distortion_model, "distortion": D.tolist()}
    try:
        return schema.validate(CameraSection, lens)
    except InputError:  # A driver that was never calibrated sends zeros.
        return None


def mount_of(contents: Contents, images: str, base: str | None) -> FloatArray | None:
    """[R | t], from the camera's optical frame to the robot's."""
    info = _camera_info(contents, images)
    frames = [contents.image_frames.get(images, ""), info.header.frame_id.lstrip("/") if info else ""]
    # The tree of the camera's own namespace comes first.
    topics = sorted(contents.trees, key=lambda topic: (not images.startswith(topic.removesuffix("tf")), -len(topic)))
    for tree, frame in ((contents.trees[topic], frame) for topic in topics for frame in frames):
        if (robot := base_frame(tree, frame, base)) and (chain := tree.chain("", robot, frame)):
            mount = chain.at(float(np.median(chain.motion_track.samples[:, 0])), np.inf)
            if mount is None:
                continue
            # Some drivers and simulators name the camera's body, whose z is up, and not its optical frame.
            if "optical" not in frame and mount[2, 2] > 0.7:
                mount[:3, :3] = mount[:3, :3] @ LEVEL_MOUNT[:, :3]
            return mount[:3]
    return None


def _camera_info(contents: Contents, images: str) -> Any:
    folder = images.removesuffix("/compressed").rpartition("/")[0]
    beside = [info for topic, info in contents.camera_infos.items() if topic.rpartition("/")[0] == folder]
    same_frame = [
        info
        for info in contents.camera_infos.values()
        if info.header.frame_id.lstrip("/") == contents.image_frames.get(images)
    ]
    return beside[0] if beside else same_frame[0] if len(same_frame) == 1 else None
