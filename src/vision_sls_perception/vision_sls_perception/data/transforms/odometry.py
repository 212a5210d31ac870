"""Poses beside the wheels' odometry, which is right over a few seconds, and is surely the robot's."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray, wrap
from vision_sls_perception.data.transforms.chain import Chain
from vision_sls_perception.data.transforms.tracks import STAMP, thinned

# Over so many seconds odometry is right to this share of the motion, and a localiser to so many metres or radians.
_MOTION_SECONDS, _SLIP, _LOCALISER_ERROR = 2.0, 0.3, 0.1
# Wheels spin now and then, but not for this share of a drive.
_SLIPPING_SHARE = 0.25
_COMPARED = 2000


def check_against_odometry(chain: Chain, odometry: Chain) -> list[str]:
    """A warning, unless the poses move as the wheels say. Those of a marker, a person or another robot do not."""
    stamps = chain.motion_track.samples[:, STAMP]
    starts = thinned(stamps, _COMPARED)
    ends = stamps[np.minimum(np.searchsorted(stamps, starts + _MOTION_SECONDS), len(stamps) - 1)]
    sizes, excess = unexplained_motion(chain, odometry, starts, ends)
    is_moving = sizes > 2 * _LOCALISER_ERROR
    if (excess[is_moving] > _LOCALISER_ERROR).sum() <= _SLIPPING_SHARE * is_moving.sum():
        return []
    return [
        f"The poses of {chain.name} do not move as the odometry of {odometry.name} does. They may be a marker's or "
        "another robot's, in other axes or units, or lost for a while. If so, choose another source with --poses."
    ]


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
