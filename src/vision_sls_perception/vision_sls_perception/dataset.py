"""A dataset on disk: `frames/000000.png`, ... and `index.npz` with the state in each frame."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from vision_sls_core.arrays import FloatArray, Image
from vision_sls_core.errors import InputError, reading
from vision_sls_core.files import check_format, read_arrays, read_bytes, write_arrays

FORMAT = 1
MAX_FRAMES = 1_000_000
_MAX_FRAME_BYTES = 100_000_000


@dataclass(frozen=True)
class Dataset:
    """Frames in the order they were taken, and the values of the named states in each, shape (n, names).

    `view` is `onboard` or `overhead` for a camera, or `scan` for a LiDAR, whose frames are the rows of `scans`.
    `extent` is the floor that an overhead camera sees: left, right, bottom and top.
    """

    folder: Path
    state_names: tuple[str, ...]
    states: FloatArray
    view: str = "onboard"
    extent: FloatArray | None = None
    scans: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.states)

    def frame(self, index: int) -> NDArray[Any]:
        """Read one frame."""
        if self.scans is not None:
            return self.scans[index]
        path = _frame_path(self.folder, index)
        content = np.frombuffer(read_bytes(path, _MAX_FRAME_BYTES), np.uint8)
        image = cv2.imdecode(content, cv2.IMREAD_COLOR) if content.size else None
        if image is None:
            raise InputError(f"{path}: is damaged, or is not a picture.")
        return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2RGB), np.uint8)


def write_frame(folder: Path, index: int, image: Image) -> None:
    """Add a frame to a dataset that is being made. PNG, since the live camera has no JPEG artefacts either."""
    path = _frame_path(folder, index)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(cv2.imencode(".png", cv2.cvtColor(image, cv2.COLOR_RGB2BGR))[1].tobytes())


def write_index(dataset: Dataset) -> None:
    """Finish a dataset whose frames have been written."""
    fields = {name: value for name, value in vars(dataset).items() if name != "folder" and value is not None}
    write_arrays(dataset.folder / "index.npz", {"format": FORMAT, **fields})


def load_dataset(folder: Path) -> Dataset:
    """Open a dataset. Frames are read when they are asked for."""
    path = folder / "index.npz"
    if not path.is_file():
        raise InputError(f"{folder}: is not a dataset (it has no index.npz). Make one with `vision-sls collect`.")
    arrays = read_arrays(path, "dataset index")
    names, states = arrays.get("state_names", np.empty(())), arrays.get("states", np.empty(()))
    with reading(path):
        check_format(arrays.get("format"), FORMAT)
        if names.ndim != 1 or states.shape[1:] != names.shape or states.dtype.kind != "f":
            raise InputError("is damaged: states must have one column of numbers for each of state_names.")
        if not np.isfinite(states).all():
            raise InputError("states has a value that is not finite.")
        if len(states) > MAX_FRAMES:
            raise InputError(f"has {len(states):,} frames, and the limit is {MAX_FRAMES:,}.")
        view, extent, scans = str(arrays.get("view", "onboard")), arrays.get("extent"), arrays.get("scans")
        needs = {
            "onboard": scans is None,
            "overhead": scans is None and extent is not None and extent.shape == (4,) and extent.dtype.kind == "f",
            "scan": scans is not None and scans.ndim == 2 and len(scans) == len(states) and scans.dtype.kind == "f",
        }
        if not needs.get(view):
            raise InputError("is damaged: view must be onboard, overhead with an extent, or scan with scans.")
    return Dataset(folder, tuple(str(name) for name in names), states.astype(float), view, extent, scans)


def _frame_path(folder: Path, index: int) -> Path:
    return folder / "frames" / f"{index:06d}.png"
