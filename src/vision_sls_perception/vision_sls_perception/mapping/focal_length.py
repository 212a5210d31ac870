"""A check of the lens. Some drivers state the focal length of another crop than the one that they publish."""

import numpy as np

from vision_sls_core.util.arrays import wrap
from vision_sls_perception.localization.landmarks.geometry import HEADING, lengths
from vision_sls_perception.mapping.pairs import match_by_looks_alone
from vision_sls_perception.mapping.priors import Trajectory
from vision_sls_perception.mapping.views import Views

_ZOOMS = np.geomspace(0.4, 2.5, 93)
_TURNS, _LONGEST_MOVE = (0.05, 0.45), 0.03
"""Radians and metres between two views that make a turn on the spot."""
_FEWEST_PAIRS, _MOST_PAIRS, _FEWEST_MATCHES = 10, 100, 15
_LEFT_TO_THE_BUNDLE = 0.12
"""A camera ahead of the axle makes near things seem to turn further, so this check cannot see a smaller error."""


def rough_zoom(views: Views, recorded: Trajectory) -> float:
    """The true focal length over the stated one, from how far the picture moves in turns on the spot. 1 if unsure."""
    later = np.flatnonzero(recorded.follows)
    moves = recorded.poses[later][:, [0, 1, HEADING]] - recorded.poses[later - 1][:, [0, 1, HEADING]]
    counted = recorded.odometry[later] - recorded.odometry[later - 1]
    moves = np.where(np.isfinite(counted), counted, moves)
    turns = wrap(moves[:, 2])
    usable = np.flatnonzero(
        (np.abs(turns) > _TURNS[0]) & (np.abs(turns) < _TURNS[1]) & (lengths(moves[:, :2]) < _LONGEST_MOVE)
    )
    zooms = []
    for step in usable[:: 1 + len(usable) // _MOST_PAIRS]:
        before, after = match_by_looks_alone(views, later[step] - 1, later[step])
        if len(before) >= _FEWEST_MATCHES:
            seen = np.arctan(after[:, 0] / _ZOOMS[:, None]) - np.arctan(before[:, 0] / _ZOOMS[:, None])
            zooms.append(_ZOOMS[np.median(np.abs(seen - turns[step]), axis=1).argmin()])
    if len(zooms) < _FEWEST_PAIRS or abs(np.log(zoom := float(np.median(zooms)))) < _LEFT_TO_THE_BUNDLE:
        return 1.0
    return zoom
