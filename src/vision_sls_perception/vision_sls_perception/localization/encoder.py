"""Running a perception model: a frame in, a few numbers out. It needs no torch."""

import hashlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import ArrayLike, NDArray

from vision_sls_core.formats.model_card import EncoderSection, FlaggingSection, load_model_card
from vision_sls_core.util.arrays import BoolArray, FloatArray
from vision_sls_core.util.errors import InputError
from vision_sls_core.util.files import read_bytes
from vision_sls_perception.localization.backbone_weights import restore_weights
from vision_sls_perception.localization.scene_points import PoseSolver
from vision_sls_perception.sensors.camera import patch_rays, ray_origin
from vision_sls_perception.sensors.preprocessing import prepare

NETWORK_FILE = "network.onnx"
_MAX_NETWORK_BYTES = 500_000_000


@dataclass(frozen=True, eq=False)
class Observation:
    """What a frame shows, shape (ny,). `error_bound` is this frame's own, and says nothing of one that `is_flagged`.

    `flag_scores` are the miss and the spread of a scene-point head's `Fix`, and one over the frame's mean level. Other
    heads cannot check themselves.
    """

    values: FloatArray
    is_flagged: bool = False
    flag_scores: tuple[float, float, float] = (0.0, 0.0, 0.0)
    error_bound: FloatArray = field(default_factory=lambda: np.zeros(0))


class Encoder:
    """The network in a model's folder, with the backbone's weights put back. It runs on one core."""

    def __init__(
        self, folder: Path, description: EncoderSection, fingerprint: str = "", flagging: FlaggingSection | None = None
    ) -> None:
        self._input_size, self.frame_shape = description.input_size, tuple(description.frame_shape)
        self.fingerprint, self._flagging = fingerprint, flagging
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
        self._solver: PoseSolver | None = None
        if (camera := description.camera) is not None:
            side = math.isqrt(self._session.get_outputs()[0].shape[1])
            self._solver = PoseSolver(ray_origin(camera), patch_rays(camera, self.frame_shape, side))

    @classmethod
    def load(cls, folder: Path) -> "Encoder":
        """Open the model in this folder."""
        card = load_model_card(folder)
        return cls(folder, card.encoder, card.sensor.fingerprint, card.calibration.flagging)

    def observe(
        self,
        frame: ArrayLike,
        near: ArrayLike | None = None,
        half_widths: ArrayLike | None = None,
        *,
        searches_everywhere: bool = False,
    ) -> Observation:
        """Of an RGB picture or a scan's ranges, of the size that the model was trained on.

        `near` is a pose that is within `half_widths` of the truth: by default 0.15 m and 0.15 rad. With
        `searches_everywhere`, a place elsewhere that explains the frame clearly better is believed instead.
        Only the landmarks head makes use of these.
        """
        check_shape(frame := np.asarray(frame), self.frame_shape)
        output = np.asarray(self._session.run(None, {"pixels": prepare(frame, self._input_size)[None]})[0][0], float)
        if self._solver is None:
            return Observation(output, is_flagged=not np.isfinite(output).all())
        fix = self._solver.locate(output)
        flag_scores = fix.miss, fix.spread, 1 / max(float(frame.mean()), 1.0)
        return Observation(fix.pose, bool(is_flagged(np.array(flag_scores), self._flagging)), flag_scores)


def is_flagged(flag_scores: FloatArray, flagging: FlaggingSection | None) -> BoolArray:
    """For scores of shape (..., 3)."""
    limits = (flagging.miss, flagging.spread, flagging.darkness) if flagging else np.inf
    return np.asarray(~(flag_scores <= limits).all(axis=-1))


def check_shape(frame: NDArray[Any], shape: tuple[int, ...]) -> None:
    """Refuse a frame of another size: resized, it would be another sensor's, and the bound would not hold."""
    if frame.shape != shape or (frame.dtype == np.uint8) != (len(shape) == 3):
        found, wanted = ("x".join(map(str, (*sizes[1::-1], *sizes[2:]))) for sizes in (frame.shape, shape))
        kind = "uint8" if len(shape) == 3 else "ranges"
        raise InputError(f"The frame is {found} {frame.dtype}, but the model takes {wanted} {kind}.")
