"""The reach of a wheeled base's stop, which `sls/stop.py` describes. Time is cut into slices, and braking is the last.

A *two-way* array has a row for the speed and one for the turn rate, with the most in the positive direction and in the
negative one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from vision_sls_core.numerics.jit import Matrix, Vector, helper, kernel

_SLICES = 8
"""Of the time for which the command is held. Braking is one more."""

Base = tuple[float, float, float, float]
"""Its wheels' spacing and acceleration, and the seconds from a step until a ramp has ended and until it brakes."""
Drift = tuple[float, float, Matrix]
"""The process noise's rates in position and in heading, and the matrix from a distance and an angle to the slip."""


@kernel
def commands(middles: Matrix, widths: Matrix, lower: Vector, upper: Vector) -> tuple[Matrix, Matrix]:
    """As `commands_within`, from each step's velocities, their tubes and their limits."""
    least, most = np.zeros(middles.shape), np.zeros(middles.shape)
    for i in range(2):
        for k in range(len(middles)):
            least[k, i] = min(np.fmax(middles[k, i] - widths[k, i], lower[i]), upper[i])
            most[k, i] = max(np.fmin(middles[k, i] + widths[k, i], upper[i]), lower[i])
        for k in range(len(middles) - 1):
            least[k, i], most[k, i] = (least[k, i] + least[k + 1, i]) / 2, (most[k, i] + most[k + 1, i]) / 2
    return least, most


@kernel
def reach(
    lower: Matrix, upper: Matrix, bearings: Matrix, spread: Vector, first: Matrix, base: Base, drift: Drift
) -> Matrix:
    """For each step and bearing. `first` is two-way, and has the command before the first step's."""
    (spacing, acceleration, _, hold), (position_rate, heading_rate, slip) = base, drift
    result, cos, sin = np.zeros(bearings.shape), np.zeros(bearings.shape[1]), np.zeros(bearings.shape[1])
    held, either = first.copy(), np.zeros((2, 2))
    lengths, turned = np.zeros((_SLICES + 1, 2)), np.zeros((_SLICES + 1, 2))
    for k in range(len(bearings)):
        for i in range(2):  # On a ramp, the speed and the turn rate each stay between the old command's and the new.
            either[i, 0], either[i, 1] = max(held[i, 0], upper[k, i]), max(held[i, 1], -lower[k, i])
            held[i, 0], held[i, 1] = upper[k, i], -lower[k, i]
        speed, turn_rate = max(either[0, 0], either[0, 1]), max(either[1, 0], either[1, 1])
        way, angle = _fill_slices(held, either, base, lengths, turned)
        at_rest = hold + (speed + turn_rate * spacing / 2) / acceleration

        any_way = position_rate * at_rest + slip[1, 0] * way + (slip[1, 1] + slip[0, 1]) * angle
        for j in range(len(cos)):
            result[k, j], cos[j], sin[j] = any_way, np.cos(bearings[k, j]), np.sin(bearings[k, j])
        for i in range(_SLICES + 1):
            end = at_rest if i == _SLICES else hold * (i + 1) / _SLICES
            heading_error = spread[k] + heading_rate * end + slip[2, 0] * way + slip[2, 1] * angle
            middle, half = (turned[i, 0] - turned[i, 1]) / 2, (turned[i, 0] + turned[i, 1]) / 2 + heading_error
            fan = (np.cos(half), np.sin(half)) if half < np.pi else (-1.0, 0.0)  # NaN is any heading.
            x, y = np.cos(middle), np.sin(middle)
            for j in range(len(cos)):
                along, across = cos[j] * x + sin[j] * y, abs(sin[j] * x - cos[j] * y)
                ahead, behind = lengths[i, 0] * _share(along, across, fan), lengths[i, 1] * _share(-along, across, fan)
                result[k, j] += (1 + slip[0, 0]) * max(ahead, behind)
    return result


@helper
def ramp_lag(
    speed: Any, turn_rate: Any, spacing: float, acceleration: float, maximum: Callable[[Any, float], Any]
) -> tuple[Any, Any]:
    """As `WheeledBase.ramp_lag`."""
    turning = turn_rate * spacing / 2
    # Each wheel loses its change squared, over twice its acceleration. The centre has their mean, and the heading
    # their difference. Where they change in opposite directions, the two trade places.
    both = speed**2 + turning**2
    return (
        (both - maximum(turning - speed, 0.0) ** 2) / (2 * acceleration),
        (both - maximum(speed - turning, 0.0) ** 2) / (spacing * acceleration),
    )


@helper
def _fill_slices(held: Matrix, either: Matrix, base: Base, lengths: Matrix, turned: Matrix) -> tuple[float, float]:
    """For each slice, the most way forwards and backwards in it, and the most angle to the left and to the right.

    Returns the whole stop's distance, and all of its turning.
    """
    spacing, acceleration, ramp, hold = base
    each, way, angle, left, right = hold / _SLICES, 0.0, 0.0, 0.0, 0.0
    for i in range(_SLICES):
        rates = either if i * each < ramp else held
        lengths[i, 0], lengths[i, 1] = each * max(rates[0, 0], 0.0), each * max(rates[0, 1], 0.0)
        # The furthest turn is at a slice's end, or at its start.
        turned[i, 0], turned[i, 1] = left + each * max(rates[1, 0], 0.0), right + each * max(rates[1, 1], 0.0)
        left, right = left + each * rates[1, 0], right + each * rates[1, 1]
        way, angle = way + max(lengths[i, 0], lengths[i, 1]), angle + each * max(rates[1, 0], rates[1, 1])

    speed, turn_rate, most = max(either[0, 0], either[0, 1]), max(either[1, 0], either[1, 1]), 0.0
    for side in range(2):
        lengths[-1, side] = ramp_lag(max(either[0, side], 0.0), turn_rate, spacing, acceleration, max)[0]
        braking = ramp_lag(speed, max(either[1, side], 0.0), spacing, acceleration, max)[1]
        furthest, most = 0.0, max(most, braking)
        for i in range(_SLICES):
            furthest = max(furthest, turned[i, side])
        turned[-1, side] = furthest + braking
    return way + max(lengths[-1, 0], lengths[-1, 1]), angle + most


@helper
def _share(cos: float, sin: float, fan: tuple[float, float]) -> float:
    """The most of a way that counts in a direction at this angle from the middle of a fan of headings.

    `fan` has the cosine and sine of half its width.
    """
    return 1.0 if cos >= fan[0] else max(cos * fan[0] + sin * fan[1], 0.0)
