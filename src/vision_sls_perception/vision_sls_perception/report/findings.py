"""What a report says, worked out from a calibration."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from vision_sls_core.formats.model_card import ModelCard
from vision_sls_core.maps.validity_grid import ValidityGrid
from vision_sls_core.util.arrays import BoolArray, FloatArray
from vision_sls_perception.bounds.fitting import FittedBound

TUBE_FACTORS = (4, 7)
"""A certified plan's half-width in position, over the position's bound: the range seen on a wheeled robot."""

_SQUARE, _PLACES = 0.5, 4


@dataclass(frozen=True)
class Advice:
    """A place to record more frames, and why."""

    position: FloatArray
    reason: str


def output_names(card: ModelCard) -> list[str]:
    """Each output is named after the state that it mostly is."""
    return [card.state_names[state] for state in np.abs(card.sensor.matrix).argmax(axis=1)]


def floor_of(card: ModelCard) -> tuple[ValidityGrid, FloatArray, FloatArray]:
    """The cells; a state above each of their squares, shape (i, j, nx); and the share of its headings that is valid."""
    cells, region = card.sensor.cells, card.sensor.region
    assert cells is not None
    assert region is not None
    indices = np.moveaxis(np.indices(cells.valid.shape[:2]), 0, -1)
    states = np.zeros((*indices.shape[:2], len(card.state_names)))
    states[..., :2] = cells.origin + (indices + 0.5) * cells.size
    inside = ((states >= region.lower) & (states <= region.upper))[..., :2].all(axis=-1)
    return cells, states, cells.valid.mean(axis=2) * inside


def bounds_on_floor(card: ModelCard) -> FloatArray:
    """The bound at each valid square, shape (n, ny)."""
    _, states, shares = floor_of(card)
    return card.sensor.error_bound.at(states[shares > 0])


def where_next(fitted: FittedBound) -> list[Advice]:
    """The largest gaps among the recorded poses, and then the places with the largest errors."""
    cells, states, shares = floor_of(fitted.card)
    # The edge lacks headings only because the recording ends there.
    inner = ndimage.binary_erosion(ndimage.binary_fill_holes(shares > 0), iterations=3)
    gaps, count = ndimage.label(inner & (shares < 0.9 * shares.max()))
    advice = []
    for label in 1 + np.argsort(-np.bincount(gaps.ravel(), minlength=count + 1)[1:])[:_PLACES]:
        gap: BoolArray = gaps == label
        lacking = cells.centers(np.argwhere(~cells.valid & gap[..., None] & cells.valid.any(axis=(0, 1))))[:, 2]
        reason = f"{gap.sum() * cells.size**2:.2f} m² "
        if not shares[gap].all() or not len(lacking):
            reason += "has no frames. Unless something stands there, drive over it."
        else:
            reason += f"lacks headings near {np.angle(np.exp(1j * lacking).mean()):.1f} rad. Turn on the spot there."
        advice.append(Advice(states[gap][:, :2].mean(axis=0), reason))

    predictions = fitted.predictions
    misses = np.minimum(np.linalg.norm(predictions.errors[:, :2], axis=1), 1.0)
    squares = np.unique(predictions.states[:, :2] // _SQUARE, axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(squares)
    means = np.bincount(squares, misses) / counts * (counts >= 3)
    for square in (square for square in np.argsort(-means)[:_PLACES] if means[square] > 1.2 * misses.mean()):
        reason = f"The position's error averages {means[square]:.2f} m here, and {misses.mean():.2f} m overall."
        advice.append(Advice(predictions.states[squares == square, :2].mean(axis=0), reason))
    return advice
