"""From a frame to the network's input. Training and driving share this, to the last bit."""

import cv2
import numpy as np

from vision_sls_core.arrays import FloatArray, Image

# ImageNet's channel statistics, which DINOv2 was trained with.
_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
_SPREAD = np.array([0.229, 0.224, 0.225], np.float32)
_BRIGHTNESS = 0.45


def prepare(image: Image, size: int) -> FloatArray:
    """The frame at `size` pixels square and at one brightness, shape (3, size, size)."""
    small = cv2.resize(image, (size, size), interpolation=cv2.INTER_AREA).astype(np.float32)
    small *= _BRIGHTNESS / max(float(small.mean()), 1.0)
    return np.ascontiguousarray(((small - _MEAN) / _SPREAD).transpose(2, 0, 1))
