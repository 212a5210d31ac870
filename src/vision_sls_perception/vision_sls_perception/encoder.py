"""Running a perception model: a frame in, a few numbers out. It needs no torch."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

from vision_sls_core.arrays import FloatArray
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
        self._input_size, self.frame_shape = description.input_size, tuple(description.frame_shape)
        self.fingerprint = fingerprint
        content = read_bytes(folder / NETWORK_FILE, _MAX_NETWORK_BYTES)
        if hashlib.sha256(content).hexdigest() != description.network_sha256:
            raise InputError(f"{folder / NETWORK_FILE}: is damaged: its checksum is not the one in model.yaml.")
        graph = onnx.load_from_string(content)
        if description.backbone:
            restore_weights(graph, description.backbone, description.backbone_sha256)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # The other cores belong to the controller and the planner.
        options.log_severity_level = 3  # It warns of each cast that it cannot fold, which costs nothing.
        self._session = onnxruntime.InferenceSession(graph.SerializeToString(), options, ["CPUExecutionProvider"])

    @classmethod
    def load(cls, folder: Path) -> "Encoder":
        """Open the model in this folder."""
        card = load_model_card(folder)
        return cls(folder, card.encoder, card.sensor.fingerprint)

    def observe(self, frame: NDArray[Any]) -> FloatArray:
        """The observation, shape (ny,), of an RGB picture or a scan's ranges, of the size that it was trained on."""
        check_shape(frame, self.frame_shape)
        return np.asarray(self._session.run(None, {"pixels": prepare(frame, self._input_size)[None]})[0][0], float)


def check_shape(frame: NDArray[Any], shape: tuple[int, ...]) -> None:
    """Refuse a frame of another size: resized, it would be another sensor's, and the bound would not hold."""
    if frame.shape != shape or (frame.dtype == np.uint8) != (len(shape) == 3):
        found, wanted = ("x".join(map(str, (*sizes[1::-1], *sizes[2:]))) for sizes in (frame.shape, shape))
        kind = "uint8" if len(shape) == 3 else "ranges"
        raise InputError(f"The frame is {found} {frame.dtype}, but the model takes {wanted} {kind}.")
