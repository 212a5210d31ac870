"""The ONNX network in a model's folder, with the backbone's weights put back. It needs no torch."""

from pathlib import Path
from typing import Any

import onnx
import onnxruntime
from numpy.typing import NDArray

from vision_sls_core.formats.model_card import EncoderSection, read_model_file
from vision_sls_core.util.arrays import FloatArray
from vision_sls_perception.localization.backbone_weights import restore_weights
from vision_sls_perception.sensors.preprocessing import prepare

NETWORK_FILE = "network.onnx"


class Session:
    """Runs on one core. `output_shape` is that of what it makes of a frame."""

    def __init__(self, folder: Path, description: EncoderSection) -> None:
        graph = onnx.load_from_string(read_model_file(folder / NETWORK_FILE, description.network_sha256))
        if description.backbone:
            restore_weights(graph, description.backbone, description.backbone_sha256)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # The other cores belong to the controller and the planner.
        options.log_severity_level = 3  # It warns of each cast that it cannot fold, which costs nothing.
        self._session = onnxruntime.InferenceSession(graph.SerializeToString(), options, ["CPUExecutionProvider"])
        self._input_size = description.input_size
        self.output_shape: list[int] = self._session.get_outputs()[0].shape[1:]

    def __call__(self, frame: NDArray[Any]) -> FloatArray:
        return self._session.run(None, {"pixels": prepare(frame, self._input_size)[None]})[0][0]
