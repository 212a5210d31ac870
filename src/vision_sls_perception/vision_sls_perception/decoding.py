"""The pixels of a `sensor_msgs/Image` as an RGB array."""

import cv2
import numpy as np

from vision_sls_core.arrays import Image
from vision_sls_core.errors import InputError

# Bytes in a pixel, and OpenCV's conversion to RGB.
_ENCODINGS = {
    "rgb8": (3, None),
    "bgr8": (3, cv2.COLOR_BGR2RGB),
    "rgba8": (4, cv2.COLOR_RGBA2RGB),
    "bgra8": (4, cv2.COLOR_BGRA2RGB),
    "mono8": (1, cv2.COLOR_GRAY2RGB),
}


def decode(encoding: str, height: int, width: int, step: int, data: bytes | memoryview) -> Image:
    """`step` is the bytes from one row to the next, padding included."""
    if encoding not in _ENCODINGS:
        raise InputError(f"The frame's encoding is {encoding!r}. Set the camera to one of {', '.join(_ENCODINGS)}.")
    channels, conversion = _ENCODINGS[encoding]
    pixels = np.frombuffer(data, np.uint8)
    if not height * width or step < width * channels or pixels.size != height * step:
        raise InputError(
            f"The frame is damaged: {width}x{height} {encoding}, {step} bytes a row, {pixels.size} in all."
        )
    image = pixels.reshape(height, step)[:, : width * channels].reshape(height, width, channels)
    return image if conversion is None else np.asarray(cv2.cvtColor(image, conversion), np.uint8)
