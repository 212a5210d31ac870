"""The poses at which a perception model is valid, holes included, as a grid of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from vision_sls_core.numerics.kernels.cells import are_valid, grown
from vision_sls_core.util.arrays import BoolArray, FloatArray, IntArray, wrap

MAX_CELLS = 8_000_000

# In cells. A tube is followed this far, and then each side of its box tries each of these steps outwards.
_WIDEST_TUBE, _GROWTH = 40, (1, 2, 4, 8, 16)
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class ValidityGrid:
    """`valid[i, j, k]` is for the square of this `size` whose lower corner is `origin + size * (i, j)`, and for the
    k-th equal part of a turn from -pi. `heading` is the state that turns. Without one, there is one part.
    """

    origin: FloatArray
    size: float
    heading: int | None
    valid: BoolArray

    @property
    def states(self) -> list[int]:
        """The states that the grid's axes stand for."""
        return [0, 1] if self.heading is None else [0, 1, self.heading]

    def centers(self, indices: IntArray | FloatArray) -> FloatArray:
        """x, y and heading in the middle of these cells."""
        return self._corner + (indices + 0.5) * self._sides

    def contains(self, states: FloatArray) -> BoolArray:
        """Whether each of the states, shape (n, nx), is in a valid cell."""
        return self._has(self._cells_of(states))

    def corridor(self, states: FloatArray, half_widths: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each state, the lower and upper ends in `self.states` of a box whose cells are all valid.

        It holds the box of these half-widths round the state, if that box is valid. If not, it is a box near by.
        """
        wanted = self._spans(states, half_widths)
        boxes, short = wanted.copy(), ~are_valid(self._sums, wanted)
        if short.any():
            boxes[short] = self._nearest_boxes(self._cells_of(states[short]), wanted[short])
        for step in _GROWTH:
            boxes = grown(self._sums, boxes, np.full(boxes.shape, (-step, step)), len(self.states))
        ends = self._corner[:, None] + boxes * self._sides[:, None]
        return ends[:, : len(self.states), 0], ends[:, : len(self.states), 1]

    def lacking(self, state: FloatArray, half_widths: FloatArray) -> FloatArray:
        """The x, y and heading of each cell in or beside the box round one state that is not valid."""
        spans = self._spans(state[None], half_widths[None])[0] + (-1, 1)
        cells = np.stack(np.meshgrid(*(np.arange(*span) for span in spans)), axis=-1).reshape(-1, 3)
        poses = self.centers(cells[~self._has(cells)])
        return np.c_[poses[:, :2], wrap(poses[:, 2])]

    def clearance(self, positions: FloatArray) -> FloatArray:
        """About how far each position is from floor that is valid at no heading. Inside such floor it is negative."""
        places = (positions - self.origin) / self.size + 0.5
        return self.size * ndimage.map_coordinates(self._clearances, places.T, order=1, mode="nearest")

    @cached_property
    def _corner(self) -> FloatArray:
        return np.r_[self.origin, -np.pi]

    @cached_property
    def _sides(self) -> FloatArray:
        return np.array([self.size, self.size, 2 * np.pi / self.valid.shape[2]])

    @cached_property
    def _sums(self) -> IntArray:
        """How many cells are valid below each corner of the grid."""
        return np.pad(self.valid, (1, 0)).cumsum(0, np.int32).cumsum(1, np.int32).cumsum(2, np.int32)

    @cached_property
    def _clearances(self) -> FloatArray:
        floor = np.pad(self.valid.any(axis=2), 1)
        return np.where(
            floor, ndimage.distance_transform_edt(floor) - 0.5, 0.5 - ndimage.distance_transform_edt(~floor)
        )

    @cached_property
    def _edge_cells(self) -> IntArray:
        """The valid cells that touch one that is not."""
        return np.argwhere(self.valid & ~ndimage.minimum_filter(self.valid, 3, mode=("constant", "constant", "wrap")))

    def _in_cells(self, values: FloatArray) -> FloatArray:
        poses = np.zeros((len(values), 3))
        poses[:, : len(self.states)] = values[:, self.states]
        return np.clip(np.nan_to_num(poses / self._sides, nan=1e6), -1e9, 1e9)

    def _cells_of(self, states: FloatArray) -> IntArray:
        return np.floor(self._in_cells(states) - self._corner / self._sides).astype(int)

    def _spans(self, states: FloatArray, half_widths: FloatArray) -> IntArray:
        """The first cell of each box on each axis, and the one after its last: shape (n, 3, 2)."""
        middles = self._in_cells(states) - self._corner / self._sides
        reach = np.minimum(self._in_cells(half_widths), max(*self.valid.shape, _WIDEST_TUBE))
        first = np.floor(middles - reach + _ROUNDING)
        return np.stack([first, np.maximum(np.ceil(middles + reach - _ROUNDING), first + 1)], axis=-1).astype(int)

    def _has(self, cells: IntArray) -> BoolArray:
        """Whether each of these cells is valid. Headings go on round, turn after turn."""
        is_inside = ((cells[:, :2] >= 0) & (cells[:, :2] < self.valid.shape[:2])).all(axis=1)
        return is_inside & self.valid[tuple((cells % self.valid.shape).T)]

    def _nearest_boxes(self, cells: IntArray, wanted: IntArray) -> IntArray:
        """Valid boxes that are as like the wanted ones as can be, grown from the valid cell nearest to each cell."""
        parts, seeds = self.valid.shape[2], cells.copy()
        for row in np.flatnonzero(~self._has(cells)):
            offsets = self._edge_cells - cells[row]
            offsets[:, 2] = (offsets[:, 2] + parts // 2) % parts - parts // 2
            seeds[row] += offsets[((offsets * self._sides) ** 2).sum(axis=1).argmin()]
        boxes = np.stack([seeds, seeds + 1], axis=-1)
        steps = (wanted - np.stack([cells, cells + 1], axis=-1)).clip(-_WIDEST_TUBE, _WIDEST_TUBE)
        rounds = min(int(np.abs(steps).max()), 8)
        for done in range(rounds):
            part = np.sign(steps) * (np.abs(steps) * (done + 1) // rounds - np.abs(steps) * done // rounds)
            boxes = grown(self._sums, boxes, part, len(self.states))
        return boxes
