"""Which views of a recording test its map. Neighbouring frames are near copies, so whole places are held out."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from vision_sls_core.util.arrays import BoolArray, FloatArray, IntArray
from vision_sls_core.util.errors import InputError
from vision_sls_perception.bounds.conformal import frames_needed

FOLDS = 5
_PLACE, _STOP = 0.35, 0.1
"""The radius of a place, and that within which its middle has the most views: where the robot turned on the spot."""
_MOST_TRIED, _FEWEST_TESTED = 1200, 50
_INNER_SHARE = 0.6
"""Of the views, those that are furthest from the rest of their map. The others are too easy."""
_SPARE = 1.25
"""Some frames will be flagged."""


@dataclass(frozen=True, eq=False)
class Folds:
    """The place of each view, and the views to be `tried`: each on a map without its fold of places."""

    places: IntArray
    tried: IntArray

    @classmethod
    def of(cls, positions: FloatArray, coverage: float) -> "Folds":
        """Enough for this coverage."""
        needed, places = views_needed(coverage), place_numbers(positions)
        if places.max() < 2:
            raise InputError(
                f"The recording stays within {2 * _PLACE:g} m or so of one place. Landmarks have to be seen from "
                "several: drive round the room, and turn on the spot every metre."
            )
        apart = np.zeros(len(positions))
        for fold in np.unique(places % FOLDS):
            is_out = places % FOLDS == fold
            apart[is_out] = cKDTree(positions[~is_out]).query(positions[is_out])[0]
        inner = np.argsort(-apart, kind="stable")[: max(round(_INNER_SHARE * len(apart)), 2 * needed)]
        return cls(places, np.sort(np.random.default_rng(0).permutation(inner)[: max(_MOST_TRIED, 2 * needed)]))

    def views_of(self, fold: int) -> BoolArray:
        """Whether each view is in this fold."""
        return self.places % FOLDS == fold


def views_needed(coverage: float) -> int:
    """The fewest views that can set a bound for this coverage, and test it."""
    return round(_SPARE * (frames_needed(coverage) + _FEWEST_TESTED))


def place_numbers(positions: FloatArray) -> IntArray:
    """A number for each position's place. Places are numbered from west to east, so those of one fold lie apart."""
    tree, places = cKDTree(positions), np.full(len(positions), -1)
    for middle in np.argsort(-tree.query_ball_point(positions, _STOP, return_length=True), kind="stable"):
        if places[middle] < 0:
            near = np.array(tree.query_ball_point(positions[middle], _PLACE))
            places[near[places[near] < 0]] = middle
    middles, places = np.unique(places, return_inverse=True)
    return np.lexsort((positions[middles, 1], positions[middles, 0] // (2 * _PLACE))).argsort()[places]


def for_testing(places: IntArray, is_clear: BoolArray, coverage: float) -> BoolArray:
    """Which frames test the bound, and do not set it: a quarter of them if so many can be spared, by places."""
    count = min(is_clear.sum() // 4, is_clear.sum() - round(1.1 * frames_needed(coverage)))
    order = np.argsort(np.random.default_rng(0).permutation(places.max() + 1)[places], kind="stable")
    is_tested = np.zeros(len(places), bool)
    is_tested[order] = is_clear[order].cumsum() <= max(count, _FEWEST_TESTED // 2)
    return is_tested
