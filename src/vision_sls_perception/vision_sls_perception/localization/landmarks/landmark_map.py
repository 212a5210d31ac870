"""All that the landmarks head knows of a room, and its file."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.formats.model_card import EncoderSection, read_model_arrays, write_model_arrays
from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_perception.localization.landmarks.compression import Compression
from vision_sls_perception.localization.landmarks.features import FeatureDetector, Features
from vision_sls_perception.localization.landmarks.landmarks import Landmarks
from vision_sls_perception.localization.landmarks.places import Places
from vision_sls_perception.sensors.camera import mount_of

LANDMARKS_FILE = "landmarks.npz"
_LOWER = np.tril_indices(3)


@dataclass(frozen=True, eq=False)
class LandmarkMap:
    """The camera is on this `mount`, and its base keeps to the floor within `rocking`: a standard deviation in height,
    roll and pitch. `compression` is that of the landmarks' descriptors.
    """

    detector: FeatureDetector
    compression: Compression
    landmarks: Landmarks
    places: Places
    mount: FloatArray
    rocking: FloatArray

    def features_of(self, frame: Image) -> Features:
        """Ready to be matched with the landmarks."""
        features = self.detector.detect(frame)
        return dataclasses.replace(features, descriptors=self.compression(features.descriptors))

    def save(self, folder: Path) -> str:
        """Write it into a model's folder, and return its checksum. The card has the lens and the mount."""
        landmarks, places = self.landmarks, self.places
        origin = places.poses[:, :3].mean(axis=0)
        arrays = {
            "zoom": self.detector.zoom,
            "rocking": self.rocking,
            "origin": origin,
            "positions": np.float32(landmarks.positions - origin),
            "covariance_roots": np.float16(np.linalg.cholesky(landmarks.covariances)[(..., *_LOWER)]),
            "appearance_counts": np.bincount(landmarks.owners, minlength=len(landmarks)).astype(np.uint16),
            "viewpoints": np.float16(landmarks.viewpoints - landmarks.positions[landmarks.owners]),
            "descriptors": landmarks.descriptors,
            "descriptor_mean": self.compression.mean,
            "descriptor_basis": self.compression.basis,
            "place_poses": places.poses,
            "place_descriptors": places.descriptors,
            "place_mean": places.compression.mean,
            "place_basis": places.compression.basis,
        }
        return write_model_arrays(folder / LANDMARKS_FILE, arrays)

    @classmethod
    def load(cls, folder: Path, description: EncoderSection) -> "LandmarkMap":
        """Undo `save`."""
        assert description.camera is not None
        arrays = read_model_arrays(folder / LANDMARKS_FILE, description.landmarks_sha256 or "")
        positions = arrays["origin"] + arrays["positions"]
        roots = np.zeros((len(positions), 3, 3))
        roots[(..., *_LOWER)] = arrays["covariance_roots"]
        owners = np.repeat(np.arange(len(positions)), arrays["appearance_counts"])
        viewpoints = positions[owners] + arrays["viewpoints"]
        return cls(
            FeatureDetector(description.camera, tuple(description.frame_shape), float(arrays["zoom"])),
            Compression(arrays["descriptor_mean"], arrays["descriptor_basis"]),
            Landmarks(positions, roots @ roots.transpose(0, 2, 1), arrays["descriptors"], owners, viewpoints),
            Places(
                arrays["place_poses"],
                arrays["place_descriptors"],
                Compression(arrays["place_mean"], arrays["place_basis"]),
            ),
            mount_of(description.camera),
            arrays["rocking"],
        )
