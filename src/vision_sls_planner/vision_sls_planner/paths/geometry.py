"""Lengths, headings and timing of a path: positions in the plane, shape (n, 2)."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray


def segment_lengths(path: FloatArray) -> FloatArray:
    """The distance from each position to the next."""
    return np.linalg.norm(np.diff(path, axis=0), axis=1)


def arc_lengths(path: FloatArray) -> FloatArray:
    """The distance along the path to each position. The last is its length."""
    return np.r_[0, segment_lengths(path).cumsum()]


def tangent_headings(path: FloatArray) -> FloatArray:
    """The path's direction at each position, in radians, with no jump of a whole turn."""
    dx, dy = np.gradient(path, axis=0).T
    return np.unwrap(np.arctan2(dy, dx))


def interpolate(wanted: FloatArray, parameters: FloatArray, path: FloatArray) -> FloatArray:
    """The positions at the wanted values of a parameter, such as time, that rises along the path."""
    return np.column_stack([np.interp(wanted, parameters, axis) for axis in path.T])


def time_parameterize(path: FloatArray, horizon: int) -> FloatArray:
    """A position on the path for each step: half way between a steady speed, and a smooth start and stop."""
    lengths, time = arc_lengths(path), np.linspace(0, 1, horizon + 1)
    return interpolate(lengths[-1] * (time + time**2 * (3 - 2 * time)) / 2, lengths, path)
