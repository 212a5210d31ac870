"""Boxes of cells in a grid of x, y and heading. Headings go on round, turn after turn.

A box, shape (3, 2), has the first cell on each axis, and the one after its last. `sums` counts the valid cells below
each corner of the grid.
"""

from typing import Annotated

import numpy as np

from vision_sls_core.numerics.jit import IndexMatrix, helper, kernel
from vision_sls_core.util.arrays import BoolArray, IntArray

Sums = Annotated[IntArray, np.int32, 3]
Boxes = Annotated[IntArray, np.int64, 3]


@kernel
def are_valid(sums: Sums, boxes: Boxes) -> BoolArray:
    """Whether all of each box's cells are valid."""
    answers = np.zeros(len(boxes), np.bool_)
    for i in range(len(boxes)):
        answers[i] = _is_valid(sums, boxes[i])
    return answers


@kernel
def grown(sums: Sums, boxes: Boxes, steps: Boxes, axes: int) -> Boxes:
    """The boxes, with each side on the first so many axes moved in turn by its step, where the box stays valid."""
    result = boxes.copy()
    for i in range(len(boxes)):
        box = result[i]
        for axis in range(axes):
            for side in range(2):
                box[axis, side] += steps[i, axis, side]
                if not _is_valid(sums, box):
                    box[axis, side] -= steps[i, axis, side]
    return result


@helper
def _is_valid(sums: Sums, box: IndexMatrix) -> bool:
    columns, rows, parts, count = sums.shape[0] - 1, sums.shape[1] - 1, sums.shape[2] - 1, 0
    for c in range(2):
        turns, k = divmod(box[2, c], parts)
        for a in range(2):
            for b in range(2):
                i, j = min(max(box[0, a], 0), columns), min(max(box[1, b], 0), rows)
                count += (2 * a - 1) * (2 * b - 1) * (2 * c - 1) * (turns * sums[i, j, parts] + sums[i, j, k])
    return bool(count == (box[0, 1] - box[0, 0]) * (box[1, 1] - box[1, 0]) * (box[2, 1] - box[2, 0]))
