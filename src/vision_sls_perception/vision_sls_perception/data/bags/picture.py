"""The picture of an import: the path over the map, and each skipped frame by its reason.

OpenCV draws it, since loading Matplotlib takes longer than importing a short bag.
"""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_core.util.files import new_file
from vision_sls_perception.data.bags.extras.grid import Grid

_Colour = tuple[int, int, int]
# In RGB. The colours are Okabe and Ito's, which colour-blind readers can tell apart, and no two reasons look alike.
_KEPT, _INK, _RULE, _ALARM = (0, 114, 178), (40, 40, 40), (225, 225, 225), (213, 94, 0)
_MARKS: dict[str, tuple[_Colour, int]] = {
    "outside_poses": ((0, 158, 115), cv2.MARKER_SQUARE),
    "pose_gap": ((230, 159, 0), cv2.MARKER_DIAMOND),
    "pose_jump": (_ALARM, cv2.MARKER_TILTED_CROSS),
    "tilted": ((204, 121, 167), cv2.MARKER_TRIANGLE_UP),
    "clock_skew": (_ALARM, cv2.MARKER_STAR),
    "unstamped": ((204, 121, 167), cv2.MARKER_CROSS),
    "repeated": ((0, 158, 115), cv2.MARKER_CROSS),
    "duplicate": ((86, 180, 233), cv2.MARKER_SQUARE),
    "undecodable": (_INK, cv2.MARKER_TILTED_CROSS),
    "another_size": (_INK, cv2.MARKER_TRIANGLE_DOWN),
}
# Pixels: the floor's side, the margin round it, the legend's width, and a line of text.
_SIDE, _MARGIN, _LEGEND, _LINE = 760, 56, 250, 26
# Metres of floor that are shown beyond the path.
_BORDER = 1.0


def draw_import(
    path: Path, places: FloatArray, reasons: Sequence[str], starts: Sequence[int], grid: Grid | None, warnings: int
) -> None:
    """Each frame has a place, and a reason that is empty if it was kept. `starts` index each recording's first."""
    known = places[np.isfinite(places).all(axis=1)]
    lower, upper = known.min(axis=0) - _BORDER, known.max(axis=0) + _BORDER
    scale, (x, y) = _SIDE / (upper - lower).max(), (lower + upper) / 2
    to_pixels = np.array([[scale, 0, _SIDE / 2 - scale * x], [0, -scale, _SIDE / 2 + scale * y]])
    floor: Image = np.full((_SIDE, _SIDE, 3), 255, np.uint8)
    if grid is not None:
        floor[:] = _resampled(grid, to_pixels, scale)[..., None]
    canvas: Image = np.full((_SIDE + 2 * _MARGIN + 2 * _LINE, _SIDE + _MARGIN + _LEGEND, 3), 255, np.uint8)
    _draw_axes(canvas, floor, to_pixels)
    pixels = (np.nan_to_num(places, nan=0.0) @ to_pixels[:, :2].T + to_pixels[:, 2]).clip(0, _SIDE).astype(np.int32)
    _draw_frames(floor, pixels, reasons, starts)
    canvas[_MARGIN : _MARGIN + _SIDE, _MARGIN : _MARGIN + _SIDE] = floor
    cv2.rectangle(canvas, (_MARGIN, _MARGIN), (_MARGIN + _SIDE, _MARGIN + _SIDE), _INK)
    _draw_timeline(canvas, reasons)
    _draw_legend(canvas, reasons)
    title = f"{reasons.count(''):,} of {len(reasons):,} frames kept" + ("" if grid else ", no map in their frame")
    verdict = f"{warnings} warning{'s' * (warnings > 1)}: read the output" if warnings else "No warnings"
    _write(canvas, title, _MARGIN, _MARGIN - 18, size=0.65)
    _write(canvas, verdict, _MARGIN + _SIDE + 14, _MARGIN - 18, _ALARM if warnings else _INK)
    with new_file(path) as draft:
        draft.write_bytes(cv2.imencode(".png", cv2.cvtColor(canvas, cv2.COLOR_RGB2BGR))[1].tobytes())


def _resampled(grid: Grid, to_pixels: FloatArray, scale: float) -> Image:
    # Where a pixel covers several cells, a thin wall must not fall between two pixels.
    cells = int(np.clip(np.ceil(1 / (scale * grid.resolution)), 1, _LINE))
    greys = cv2.erode(grid.greys, np.ones((cells, cells), np.uint8))
    matrix, outside = to_pixels @ grid.to_metres, (205.0,)
    return np.asarray(
        cv2.warpAffine(greys, matrix, (_SIDE, _SIDE), flags=cv2.INTER_NEAREST, borderValue=outside), np.uint8
    )


def _draw_axes(canvas: Image, floor: Image, to_pixels: FloatArray) -> None:
    side = _SIDE / to_pixels[0, 0]
    step = next(step for step in 10 ** np.floor(np.log10(side / 10)) * np.array([1, 2, 5, 10]) if side / step <= 10)
    for axis, (gain, offset) in enumerate(zip(np.diag(to_pixels), to_pixels[:, 2], strict=True)):
        least, most = sorted((np.array([0, _SIDE - 1]) - offset) / gain)
        for value in np.arange(np.ceil(least / step), np.floor(most / step) + 1) * step + 0.0:
            pixel = int(np.clip(gain * value + offset, 0, _SIDE - 1))
            rule = floor[pixel] if axis else floor[:, pixel]
            np.minimum(rule, _RULE[0], out=rule)
            place = (4, _MARGIN + pixel + 5) if axis else (_MARGIN + pixel - 14, _MARGIN + _SIDE + 18)
            _write(canvas, f"{value:g} m", *place, size=0.42)


def _draw_frames(floor: Image, pixels: FloatArray, reasons: Sequence[str], starts: Sequence[int]) -> None:
    """The line is broken where frames were skipped, so that a jump is not drawn as a drive."""
    previous, firsts = None, set(starts)
    for index, (pixel, reason) in enumerate(zip(pixels, reasons, strict=True)):
        point = int(pixel[0]), int(pixel[1])
        if not reason:
            cv2.circle(floor, point, 2, _KEPT, -1, cv2.LINE_AA)
        if reason not in _MARKS and previous is not None and index not in firsts:
            cv2.line(floor, previous, point, _KEPT, 1, cv2.LINE_AA)
        previous = None if reason in _MARKS else point
    for pixel, reason in zip(pixels, reasons, strict=True):
        if reason in _MARKS:
            _mark(floor, reason, int(pixel[0]), int(pixel[1]))
    for start in starts:
        cv2.circle(floor, (int(pixels[start, 0]), int(pixels[start, 1])), 9, _INK, 2, cv2.LINE_AA)


def _draw_timeline(canvas: Image, reasons: Sequence[str]) -> None:
    top = _MARGIN + _SIDE + _LINE + 12
    strip = canvas[top : top + _LINE, _MARGIN : _MARGIN + _SIDE]
    strip[:] = _KEPT
    for index, reason in enumerate(reasons):
        if reason in _MARKS:
            left, right = (end * _SIDE // len(reasons) for end in (index, index + 1))
            strip[:, min(left, _SIDE - 2) : max(right, left + 2)] = _MARKS[reason][0]
    _write(canvas, "The frames in order", _MARGIN, top + _LINE + 20)


def _draw_legend(canvas: Image, reasons: Sequence[str]) -> None:
    x, y = _MARGIN + _SIDE + 24, _MARGIN + 14
    cv2.circle(canvas, (x, y), 9, _INK, 2, cv2.LINE_AA)
    _write(canvas, "start", x + 18, y + 5)
    for row, reason in enumerate(sorted(set(reasons)), 1):
        if reason in _MARKS:
            _mark(canvas, reason, x, y + row * _LINE)
        elif not reason:
            cv2.circle(canvas, (x, y + row * _LINE), 3, _KEPT, -1, cv2.LINE_AA)
        _write(canvas, f"{reason or 'kept'}: {reasons.count(reason):,}", x + 18, y + row * _LINE + 5)


def _mark(image: Image, reason: str, x: int, y: int) -> None:
    cv2.drawMarker(image, (x, y), *_MARKS[reason], 11, 2, cv2.LINE_AA)


def _write(image: Image, text: str, x: int, y: int, colour: _Colour = _INK, size: float = 0.5) -> None:
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
