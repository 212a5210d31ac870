"""`vision-sls import`: from recordings to a dataset."""

import array
import dataclasses
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.formats.model_card import CameraSection
from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_core.util.errors import InputError, reading
from vision_sls_core.util.files import new_folder
from vision_sls_core.util.progress import Progress, silent
from vision_sls_perception.data.bags.bag import Bag, find_bags
from vision_sls_perception.data.bags.choosing import choose_images, choose_poses
from vision_sls_perception.data.bags.contents import Contents
from vision_sls_perception.data.bags.optics import lens_of, mount_of
from vision_sls_perception.data.bags.pairing import Tally, pairs
from vision_sls_perception.data.dataset import MAX_FRAMES, Dataset, write_frame, write_index
from vision_sls_perception.sensors.camera import is_same_lens

# Packing a PNG is most of the work, and it lets other threads run.
_WRITERS, _WAITING_FRAMES = 2, 8


@dataclass(frozen=True)
class Choices:
    """What the user has said. `max_gap` is the most seconds between two poses that a frame's is interpolated from,
    and `rate` the most frames a second to keep.
    """

    images: str | None = None
    poses: str | None = None
    base_frame: str | None = None
    max_gap: float = 1.0
    rate: float = np.inf


def import_bags(
    paths: Sequence[Path], folder: Path, choices: Choices | None = None, progress: Progress = silent
) -> tuple[Dataset, Tally]:
    """Write the dataset, which appears only when it is whole. Each bag is read twice, and never held in memory."""
    choices = choices or Choices()
    if not (choices.max_gap > 0 and choices.rate > 0):
        raise InputError("--max-gap and --rate must be more than 0.")
    with new_folder(folder) as draft, ThreadPoolExecutor(_WRITERS) as writer:
        importer = _Importer(draft, writer, choices, progress)
        for bag in find_bags(paths, draft):
            with reading(bag.name):
                importer.add(bag)
        write_index(dataset := importer.finish())
    return dataclasses.replace(dataset, folder=folder), importer.tally


class _Importer:
    def __init__(self, folder: Path, writer: ThreadPoolExecutor, choices: Choices, progress: Progress) -> None:
        self._folder, self._writer, self._choices, self._progress = folder, writer, choices, progress
        self.tally = Tally()
        self._rows = array.array("d")
        self._writes: deque[Future[None]] = deque()
        self._sources: list[str] = []
        self._shape: tuple[int, ...] = ()
        self._frame: str | None = None
        self._lens: CameraSection | None = None
        self._mount: FloatArray | None = None

    def add(self, bag: Bag) -> None:
        contents, choices, warn = Contents(bag), self._choices, self.tally.warnings.append
        if not contents.counts:
            raise InputError("The bag is damaged before its first message." if bag.damaged else "The bag is empty.")
        for path in sorted(bag.damaged):
            warn(f"{path}: is cut off or damaged. The messages before that place were read.")
        images = choose_images(contents, choices.images)
        poses = choose_poses(contents, images, choices.poses, choices.base_frame)
        if self._frame not in (None, poses.frame):
            raise InputError(f"Its poses are in the frame {poses.frame}, and those of the bag before in {self._frame}.")
        self._frame = poses.frame
        if poses.drifts:
            warn(
                f"The poses of {poses.name} are odometry, which drifts and starts anew at each boot. The model's "
                "errors will be no smaller than that drift. Record with AMCL, SLAM or motion capture running."
            )
        self._sources.append(f"{Path(bag.name).name}: frames from {images}, poses from {poses.name} in {poses.frame}")

        slot = None
        for done, pair in enumerate(pairs(bag, images, poses, choices.max_gap, self.tally), 1):
            self._progress(f"Importing {Path(bag.name).name}", done, contents.counts[images])
            if pair is not None and np.isfinite(choices.rate) and slot == (slot := int(pair[0] * choices.rate)):
                self.tally.skip("over_rate", f"--rate keeps {choices.rate:g} frames a second.")
            elif pair is not None:
                self._keep(*pair)
        if self._shape:
            self._adopt(lens_of(contents, images, self._shape), mount_of(contents, images, choices.base_frame))

    def finish(self) -> Dataset:
        for write in self._writes:
            write.result()
        if not self._rows:
            raise InputError(" ".join(["No frame could be paired with a pose.", *self.tally.lines()]))
        if self._lens is None:
            self.tally.warnings.append("There is no CameraInfo for these frames, so `train` will need --field-of-view.")
        if self._mount is None:
            self.tally.warnings.append(
                "TF does not say where the camera is, so `train` will take it to be level, above the robot's centre."
            )
        rows = np.array(self._rows).reshape(-1, 4)
        return Dataset(
            self._folder,
            ("x", "y", "heading"),
            rows[:, 1:],
            camera=self._lens,
            mount=self._mount,
            stamps=rows[:, 0],
            sources=tuple(self._sources),
        )

    def _keep(self, stamp: float, picture: Image, pose: FloatArray) -> None:
        self._shape = self._shape or picture.shape
        if picture.shape != self._shape:
            sizes = ["{1}x{0}".format(*shape) for shape in (picture.shape, self._shape)]
            self.tally.skip("another_size", "a frame is {}, and the first was {}.".format(*sizes))
            return
        if (index := len(self._rows) // 4) == MAX_FRAMES:
            raise InputError(f"A dataset holds at most {MAX_FRAMES:,} frames. Keep fewer, with --rate.")
        self._rows.extend((stamp, *pose))
        self._writes.append(self._writer.submit(write_frame, self._folder, index, picture))
        if len(self._writes) > _WAITING_FRAMES:
            self._writes.popleft().result()

    def _adopt(self, lens: CameraSection | None, mount: FloatArray | None) -> None:
        is_moved = mount is not None and self._mount is not None and np.abs(mount - self._mount).max() > 0.01
        if is_moved or (lens and self._lens and not is_same_lens(lens, self._lens)):
            raise InputError("Its camera has another lens or mount than that of the bag before. Import them apart.")
        self._lens, self._mount = self._lens or lens, mount if self._mount is None else self._mount
