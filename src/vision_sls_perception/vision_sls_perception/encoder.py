"""Running a perception model: a frame in, a few numbers out. It needs no torch."""

import hashlib
from pathlib import Path

import numpy as np
import onnx
import onnxruntime

from vision_sls_core.arrays import FloatArray, Image
from vision_sls_core.errors import InputError
from vision_sls_core.files import read_bytes
from vision_sls_core.model_card import EncoderSection, load_model_card
from vision_sls_perception.backbone_weights import restore_weights
from vision_sls_perception.preprocessing import prepare

NETWORK_FILE = "network.onnx"
_MAX_NETWORK_BYTES = 500_000_000


class Encoder:
    """The network in a model's folder, with the backbone's weights put back. It runs on one core."""

    def __init__(self, folder: Path, description: EncoderSection, fingerprint: str = "") -> None:
        self._description, self.fingerprint = description, fingerprint
        content = read_bytes(folder / NETWORK_FILE, _MAX_NETWORK_BYTES)
        if hashlib.sha256(content).hexdigest() != description.network_sha256:
            raise InputError(f"{folder / NETWORK_FILE}: is damaged: its checksum is not the one in model.yaml.")
        graph = onnx.load_from_string(content)
        restore_weights(graph, description.backbone, description.backbone_sha256)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # The other cores belong to the controller and the planner.
        self._session = onnxruntime.InferenceSession(graph.SerializeToString(), options, ["CPUExecutionProvider"])

    @classmethod
    def load(cls, folder: Path) -> "Encoder":
        """Open the model in this folder."""
        card = load_model_card(folder)
        return cls(folder, card.encoder, card.sensor.fingerprint)

    def observe(self, image: Image) -> FloatArray:
        """The observation, shape (ny,), of an RGB frame of the size that the model was trained on."""
        check_shape(image, self._description.frame_height, self._description.frame_width)
        pixels = prepare(image, self._description.input_size)
        return np.asarray(self._session.run(None, {"pixels": pixels[None]})[0][0], float)


def check_shape(image: Image, height: int, width: int) -> None:
    """Refuse a frame of another size: resized, it would be another camera's, and the bound would not hold."""
    if image.shape != (height, width, 3) or image.dtype != np.uint8:
        found = "x".join(str(size) for size in (*image.shape[1::-1], *image.shape[2:]))
        raise InputError(f"The frame is {found} {image.dtype}, but the model takes {width}x{height}x3 uint8.")
