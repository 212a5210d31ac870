import cv2
import numpy as np
import pytest
from scipy.stats import chi2

from vision_sls_core.formats.model_card import CameraSection
from vision_sls_perception.localization.landmarks.features import FeatureDetector

SHAPE, FOCAL = (240, 320, 3), 250.0


def tiles(shape, shift=(0, 0)):
    """One picture at any size, moved by so many fifths of a pixel of the usual size."""
    fine = np.kron(np.random.default_rng(0).integers(20, 235, (20, 27)), np.ones((60, 60))).astype(np.uint8)
    grey = cv2.resize(np.roll(fine, shift, (1, 0))[:, :1600], shape[1::-1], interpolation=cv2.INTER_AREA)
    return np.repeat(grey[..., None], 3, axis=2)


def detect(frame):
    height, width = frame.shape[:2]
    lens = CameraSection(focal_length=[FOCAL * width / SHAPE[1]] * 2, center=[(width - 1) / 2, (height - 1) / 2])
    return FeatureDetector(lens, frame.shape).detect(frame)


@pytest.mark.parametrize(
    ("frame", "pixels"),
    [
        (tiles(SHAPE, (17, -8)), (3.4, -1.6)),
        (tiles((720, 960, 3)), (0, 0)),
        (tiles(SHAPE) // 2, (0, 0)),
    ],
    ids=["moved", "larger", "dimmer"],
)
def test_corners_are_found_again_within_the_fraction_of_a_pixel_that_they_state(frame, pixels):
    first, second = detect(tiles(SHAPE)), detect(frame)
    likest = (first.descriptors @ second.descriptors.T).argmax(axis=1)
    misses = second.points[likest] - first.points - np.array(pixels) / FOCAL
    weights = np.linalg.inv(first.covariances + second.covariances[likest])
    assert len(first) > 200
    assert np.median(np.einsum("ni,nij,nj->n", misses, weights, misses)) < chi2(2).median()
    assert FOCAL * np.median(np.trace(first.covariances, axis1=1, axis2=2)) ** 0.5 < 0.5
    np.testing.assert_allclose(FOCAL * np.median(misses, axis=0), 0, atol=0.2)  # Whole pixels would be 0.4 off.


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_blank_frame_has_no_corners(level):
    assert len(detect(np.full(SHAPE, level, np.uint8))) == 0
