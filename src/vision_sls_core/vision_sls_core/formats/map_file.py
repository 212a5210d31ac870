"""Nav2's map files: a YAML file of keys, and the image that it names. A keep-out mask has the same form."""

import functools
import logging
import shutil
import warnings
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydantic import BeforeValidator, Field

from vision_sls_core.formats import schema
from vision_sls_core.maps.occupancy_grid import OccupancyGrid
from vision_sls_core.util.arrays import BoolArray, FloatArray
from vision_sls_core.util.errors import InputError, reading
from vision_sls_core.util.files import new_file, read_text
from vision_sls_core.util.limits import MAX_MAP_CELLS
from vision_sls_core.util.plain_yaml import MAX_TEXT_BYTES, format_yaml, parse_yaml

_WHITE, _SAVED_FREE, _UNEXPLORED = 255, 254, 205
_RAW_OCCUPIED = 100
_SAVED_THRESHOLDS = {"occupied_thresh": 0.65, "free_thresh": 0.196}
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_IMAGE_SUFFIXES = (".pgm", ".pbm", ".ppm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_TOO_LARGE = f"the limit is {MAX_MAP_CELLS:,}. Crop it to where the robot drives, or save it with larger cells."

_log = logging.getLogger(__name__)


def _with_yaw(origin: object) -> object:
    """ROS 1's map_saver writes a yaw of NaN for a map whose orientation was never set."""
    if isinstance(origin, list) and len(origin) == 3 and str(origin[2]).lower().lstrip("-.") == "nan":
        return [*origin[:2], 0]
    return origin


class _Keys(schema.Section):
    image: Annotated[str, Field(min_length=1)]
    resolution: schema.Resolution
    origin: Annotated[schema.PlanarPose, BeforeValidator(_with_yaw)]
    negate: bool
    occupied_thresh: Annotated[schema.Size, Field(le=1)]
    free_thresh: Annotated[schema.Size, Field(le=1)]
    mode: Annotated[Literal["trinary", "scale", "raw"], schema.Word] = "trinary"


class _Cells(NamedTuple):
    """A map's keys, and each cell's grey and opacity, bottom row first."""

    keys: _Keys
    greys: NDArray[np.uint8]
    is_opaque: BoolArray

    @property
    def occupancy(self) -> FloatArray:
        """Of each grey, from 0 to 1."""
        shades = np.arange(_WHITE + 1) / _WHITE
        return shades if self.keys.negate else 1 - shades

    @property
    def unexplored(self) -> int:
        return _WHITE - _UNEXPLORED if self.keys.negate else _UNEXPLORED

    def grid(self, free: BoolArray) -> OccupancyGrid:
        x, y, yaw = self.keys.origin
        return OccupancyGrid(free, self.keys.resolution, (x, y, yaw))


def load_map(path: Path) -> OccupancyGrid:
    """The cells that Nav2 takes as free, less those of the grey that its map saver gives to unexplored ones."""
    cells = _read(path)
    keys, frees = cells.keys, np.arange(_WHITE + 1) == 0
    if keys.mode != "raw":
        frees = (cells.occupancy <= keys.free_thresh) & (cells.occupancy < keys.occupied_thresh)
        if frees[cells.unexplored] and (cells.greys == cells.unexplored).any():
            _say_once(
                f"{path}: grey {cells.unexplored} means unexplored, so the robot keeps off it, although Nav2 takes it "
                f"as free under free_thresh: {keys.free_thresh:g}. Paint it over where the floor is free."
            )
        frees[cells.unexplored] = False
    if not (free := frees[cells.greys] & cells.is_opaque).any():
        raise InputError(f"{path}: has no free cell. Check negate, free_thresh and mode.")
    return cells.grid(free)


def load_keepout(path: Path) -> OccupancyGrid:
    """A mask for Nav2's keep-out filter, as a grid that is free but for its occupied cells."""
    cells = _read(path)
    if cells.keys.mode == "raw":
        greys = np.arange(_WHITE + 1)
        bars, doubts = greys == _RAW_OCCUPIED, (greys > 0) & (greys < _RAW_OCCUPIED)
    else:
        bars = cells.occupancy >= cells.keys.occupied_thresh
        doubts = ~bars & (cells.occupancy > cells.keys.free_thresh)
        doubts[[cells.unexplored, _WHITE - _SAVED_FREE if cells.keys.negate else _SAVED_FREE]] = False
    if not (is_barred := bars[cells.greys]).any():
        raise InputError(f"{path}: keeps the robot out of nowhere, since no cell is occupied. Paint the zones black.")
    if count := int(doubts[cells.greys].sum()):
        _say_once(f"{path}: {count:,} cells are neither free nor occupied, and do not keep the robot out.")
    return cells.grid(~is_barred)


def save_map(grid: OccupancyGrid, path: Path) -> None:
    """Write a map that Nav2 reads too: this YAML file, and a PGM of the same name. Other cells are occupied."""
    with new_file(image := path.with_suffix(".pgm")) as draft:
        Image.fromarray(np.where(grid.free, np.uint8(_SAVED_FREE), np.uint8(0))[::-1]).save(draft)
    place = {"resolution": grid.resolution, "origin": list(grid.origin)}
    _write_keys(schema.validate(_Keys, {"image": image.name, "negate": False} | place | _SAVED_THRESHOLDS), path)


def copy_map(source: Path, path: Path) -> None:
    """Copy a map's YAML file, and put its image beside the copy under the same name."""
    keys, image = _read_keys(source)
    with new_file(copy := path.with_suffix(image.suffix if image.suffix.lower() in _IMAGE_SUFFIXES else "")) as draft:
        shutil.copyfile(image, draft)
    _write_keys(keys.model_copy(update={"image": copy.name}), path)


def _write_keys(keys: _Keys, path: Path) -> None:
    with new_file(path) as draft:
        draft.write_text(format_yaml(keys.model_dump() | {"negate": int(keys.negate)}), encoding="utf-8")


def _read(path: Path) -> _Cells:
    keys, image = _read_keys(path)
    with reading(path):
        greys, is_opaque = _pixels(image, keys)
    return _Cells(keys, greys[::-1], is_opaque[::-1])


def _read_keys(path: Path) -> tuple[_Keys, Path]:
    """With the image that they name."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: is a map's image. Name its YAML file, such as {path.with_suffix('.yaml').name}.")
    text = read_text(path, MAX_TEXT_BYTES)
    with reading(path):
        # Nav2 passes over other keys, and some tools add their own.
        known = {key: value for key, value in parse_yaml(text).items() if key in _Keys.model_fields}
        keys = schema.validate(_Keys, known)
        return keys, _find_image(keys.image, path.parent)


def _find_image(name: str, folder: Path) -> Path:
    """A map that was copied from another computer may still name the image's place there."""
    stated = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
    for candidate in (stated, folder / PureWindowsPath(name).name):
        try:
            if candidate.is_file():
                return candidate
        except OSError:  # Such as another user's home.
            continue
    raise InputError(f"image is {name[:200]}, but there is no such file. Put it beside the YAML file.")


def _pixels(path: Path, keys: _Keys) -> tuple[NDArray[np.uint8], BoolArray]:
    """Each pixel's grey, and whether it is opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our own limit is lower.
            image = Image.open(path, formats=_FORMATS)
        with image:
            if image.width * image.height > MAX_MAP_CELLS:
                raise InputError(f"{path.name} has {image.width} by {image.height} cells, and {_TOO_LARGE}")
            greys, alpha = _greys(image, keys), _alpha(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path.name} has too many cells: {_TOO_LARGE}") from None
    except Exception as error:  # A damaged file surfaces as almost any error of Pillow's decoders.
        raise InputError(
            f"{path.name} cannot be read as a PGM, PNG, BMP, JPEG, TIFF or GIF image ({error})."
        ) from error
    blank = 0 if keys.negate or keys.mode == "raw" else _WHITE  # A transparent pixel of a mask may hide black.
    return np.where(alpha == 0, np.uint8(blank), greys), alpha == _WHITE


def _greys(image: Image.Image, keys: _Keys) -> NDArray[np.uint8]:
    if image.mode.startswith("I"):  # Pillow would clip 16 bits to 8, and so turn grey into white.
        return np.rint(np.asarray(image).clip(0, 2**16 - 1) / (2**8 + 1)).astype(np.uint8)
    if image.mode in ("1", "L", "LA"):
        return np.asarray(image.convert("L"))
    # Releases of Nav2 differ in whether a colour's grey is its luminance or its mean. The more occupied one counts.
    colours = image.convert("RGBA")
    luminance, sums = np.asarray(colours.convert("L")), np.asarray(colours)[..., :3].sum(axis=-1, dtype=np.uint16)
    if keys.negate or keys.mode == "raw":
        return np.maximum(luminance, (sums + 2) // 3).astype(np.uint8)
    return np.minimum(luminance, sums // 3).astype(np.uint8)


def _alpha(image: Image.Image) -> NDArray[np.uint8]:
    if "A" in image.getbands() or "transparency" in image.info:
        return np.asarray(image.convert("RGBA").getchannel("A"))
    return np.full((image.height, image.width), _WHITE, np.uint8)


@functools.cache
def _say_once(remark: str) -> None:
    _log.warning(remark)
