"""The report's HTML. All text goes through `_text`, so a name from a bag can never become markup."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np

from vision_sls_core.util.arrays import wrap
from vision_sls_perception.bounds.fitting import FittedBound
from vision_sls_perception.report.findings import TUBE_FACTORS, bounds_on_floor, output_names, where_next
from vision_sls_perception.report.maps import floor_maps

FILE_NAME = "report.html"
_WORST, _THUMBNAIL = 8, 136
_HEAD = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 system-ui, sans-serif; max-width: 74rem; margin: 2rem auto; padding: 0 1rem; color: #1c1c1c;
  background: white; overflow-wrap: anywhere }
p { max-width: 48rem } img { max-width: 100% } table { border-collapse: collapse }
th, td { text-align: left; padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #ddd }
figure { display: inline-block; vertical-align: top; width: 136px; margin: 0 .3rem .6rem 0; font-size: .8rem }
</style>
"""


def write_report(fitted: FittedBound, folder: Path, name: str) -> None:
    """Write the page into a model's folder that is still being made."""
    advice = where_next(fitted)
    parts = [
        _text("title", f"Perception model: {name}"),
        _text("h1", f"Perception model: {name}"),
        *_coverage(fitted),
        _text("h2", "Error and bound"),
        _image(floor_maps(fitted, advice), "png", "Maps of the error, the bound and the valid headings"),
        *_errors(fitted),
        _text("h2", "Where to drive next"),
        _table(
            ("On the map", "x (m)", "y (m)", "Why"),
            ((n, *a.position.round(1), a.reason) for n, a in enumerate(advice, 1)),
        ),
        *_worst_frames(fitted),
        *_sources(fitted),
    ]
    (folder / FILE_NAME).write_text(_HEAD + "\n".join(parts) + "\n</html>\n", encoding="utf-8", errors="replace")


def _coverage(fitted: FittedBound) -> list[str]:
    figures, (least, most) = fitted.card.calibration, fitted.coverage_interval
    verdict = "That is less than stated: do not drive with this model. " if most < figures.stated_coverage else ""
    flags = f"{figures.flagged_share:.1%} of test frames were flagged, and are not counted."
    return [
        _text("h2", "Coverage"),
        _text(
            "p",
            f"The bound is stated to hold for {100 * figures.stated_coverage:g}% of frames. It held for "
            f"{figures.measured_coverage:.1%} of {figures.test_frames:,} test frames (95% interval: {least:.1%} to "
            f"{most:.1%}). {verdict}{flags if figures.flagging else 'This head cannot flag a bad frame.'}",
        ),
        _text(
            "p",
            "That is a share of frames, not of runs, in the room and the light as they were recorded. Errors are "
            "measured against the recorded poses, so a fault in those is not seen here.",
        ),
    ]


def _errors(fitted: FittedBound) -> list[str]:
    bounds, errors = bounds_on_floor(fitted.card), fitted.predictions.passed(fitted.card.calibration.flagging).errors
    columns = np.vstack([np.quantile(errors, [0.5, 0.99], axis=0), np.quantile(bounds, [0, 0.5, 1], axis=0)]).T
    rows = (
        (name, *(f"{value:.3f}" for value in column))
        for name, column in zip(output_names(fitted.card), columns, strict=True)
    )
    narrow, wide = np.median(bounds[:, :2].max(axis=1)) * np.array(TUBE_FACTORS)
    return [
        _table(
            ("Output (m or rad)", "Median error", "Error at 99%", "Least bound", "Median bound", "Greatest bound"), rows
        ),
        _text("h2", "The tube to expect"),
        _text(
            "p",
            f"About {narrow:.2f} to {wide:.2f} m to each side of the path, so a gap has to be {2 * narrow:.1f} to "
            f"{2 * wide:.1f} m wider than the robot. This is {TUBE_FACTORS[0]} to {TUBE_FACTORS[1]} times the median "
            "bound, a rule of thumb for a wheeled robot. Its process noise adds to it: plan for the real figure.",
        ),
    ]


def _worst_frames(fitted: FittedBound) -> list[str]:
    card, predictions = fitted.card, fitted.predictions.passed(fitted.card.calibration.flagging)
    ratios = (predictions.errors / card.sensor.error_bound.at(predictions.states)).max(axis=1)
    parts = [_text("h2", "The worst frames"), _text("p", "Held out, not flagged, and furthest past their bound.")]
    for place in np.argsort(-ratios)[:_WORST]:
        index, state, picture = int(predictions.frames[place]), predictions.states[place], ""
        if (frame := fitted.dataset.frame(index)).ndim == 3:
            size = _THUMBNAIL, max(round(_THUMBNAIL * frame.shape[0] / frame.shape[1]), 1)
            small = cv2.resize(frame[..., ::-1], size, interpolation=cv2.INTER_AREA)
            picture = _image(
                cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes(), "jpeg", f"Frame {index}"
            )
        facing = f", facing {wrap(state)[card.angles[0]]:.1f} rad" if card.angles else ""
        caption = f"Frame {index} at ({state[0]:.1f}, {state[1]:.1f}){facing}: {ratios[place]:.1f} times its bound"
        parts.append(f"<figure>{picture}{_text('figcaption', caption)}</figure>")
    return parts


def _sources(fitted: FittedBound) -> list[str]:
    card, dataset = fitted.card, fitted.dataset
    rows = [
        ("Head", f"{card.encoder.head}, trained on {card.calibration.training_frames:,} frames"),
        (
            "Calibration",
            f"{card.calibration.calibration_frames:,} of the {len(dataset):,} frames of {dataset.folder.name}",
        ),
        *(("Recording", line) for line in dataset.sources),
    ]
    return [_text("h2", "Made from"), _table((), rows)]


def _text(tag: str, content: object) -> str:
    return f"<{tag}>{html.escape(str(content))}</{tag}>"


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[_text("th", cell) for cell in headings], *([_text("td", cell) for cell in row] for row in rows)]
    return "<table>" + "\n".join(f"<tr>{''.join(line)}</tr>" for line in lines if line) + "</table>"


def _image(content: bytes, kind: str, description: str) -> str:
    return f'<img alt="{html.escape(description)}" src="data:image/{kind};base64,{base64.b64encode(content).decode()}">'
