"""Poses beside the wheels' odometry, which is right over a few seconds, and is surely the robot's."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray, wrap
from vision_sls_perception.data.transforms.chain import Chain

# Odometry is right to this share of the motion, even on a rug.
_SLIP = 0.3


def unexplained_motion(
    chain: Chain, odometry: Chain, starts: FloatArray, ends: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each interval, in metres or radians: the motion, and how much more than by slip the two differ in it.

    Both are zero where either source has no pose.
    """
    ours, theirs = (_moves(source.poses_at(starts), source.poses_at(ends)) for source in (chain, odometry))
    is_unknown = ~np.isfinite(ours + theirs).all(axis=1)
    ours[is_unknown] = theirs[is_unknown] = 0
    excess = _sizes(ours - theirs) - _SLIP * _sizes(theirs)
    return np.maximum(_sizes(ours), _sizes(theirs)).max(axis=0), excess.max(axis=0)


def _moves(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Ahead, to the left, and the turn."""
    shift = ((ends - starts)[:, :2] @ (1, 1j)) * np.exp(-1j * np.nan_to_num(starts[:, 2]))
    return np.c_[shift.real, shift.imag, ends[:, 2] - starts[:, 2]]


def _sizes(moves: FloatArray) -> FloatArray:
    return np.array([np.linalg.norm(moves[:, :2], axis=1), np.abs(wrap(moves[:, 2]))])
