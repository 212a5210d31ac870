"""Searches in grids of cells: for valid boxes, and for paths.

A box, shape (3, 2), has the first cell in x, y and heading, and the one after its last. Headings go on round, turn
after turn. `sums` counts the valid cells below each corner of the grid.

A path's cells are numbered row by row, and none is on the grid's rim. SciPy's searches would need a matrix of every
move, and cannot stop at their goal.
"""

import heapq
from typing import Annotated

import numpy as np

from vision_sls_core.numerics.jit import IndexMatrix, Indices, Matrix, helper, kernel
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


@kernel
def cheapest_path(
    costs: Matrix, moves: IndexMatrix, factors: Matrix, regions: IndexMatrix, first: int, last: int
) -> Indices:
    """The cells of the path from `first` to `last` that A* finds. It is empty if there is none.

    A move, as rows and columns, costs its length, times the cost of the cell that it ends in, times
    `factors[regions[cell], move]`. Neither is under 1. It may not end in or jump over a cell of infinite cost.
    """
    rows, columns = costs.shape
    spent, parents = np.full(costs.size, np.inf), np.full(costs.size, -1)
    is_done = np.zeros(costs.size, np.bool_)
    lengths = np.sqrt(moves[:, 0] ** 2 + moves[:, 1] ** 2)
    last_row, last_column = last // columns, last % columns
    spent[first], parents[first], queue = 0.0, first, [(0.0, first)]
    while len(queue):
        cell = heapq.heappop(queue)[1]
        if cell == last:
            return _traced(parents, cell)
        if is_done[cell]:
            continue
        is_done[cell], row, column = True, cell // columns, cell % columns
        for move in range(len(moves)):
            i, j = row + moves[move, 0], column + moves[move, 1]
            if not (0 < i < rows - 1 and 0 < j < columns - 1) or is_done[i * columns + j]:
                continue
            total = spent[cell] + lengths[move] * costs[i, j] * factors[regions[i, j], move]
            if not total < spent[i * columns + j]:
                continue
            jumped = costs[(row + i) // 2, (column + j) // 2] + costs[(row + i + 1) // 2, (column + j + 1) // 2]
            if lengths[move] < 2 or jumped < np.inf:
                spent[i * columns + j], parents[i * columns + j] = total, cell
                left = np.sqrt((i - last_row) ** 2 + (j - last_column) ** 2)
                heapq.heappush(queue, (total + left, i * columns + j))
    return np.zeros(0, np.int64)


@kernel
def widest_path(widths: Matrix, first: int, last: int, least: float, enough: float) -> Indices:
    """The cells of a path whose narrowest is as wide as can be, from `first` to `last` or to any cell that is wide
    `enough`. It enters only cells that are wider than `least`, and is empty if there is none.
    """
    rows, columns = widths.shape
    parents, count = np.full(widths.size, -1), 0  # Of equal cells the oldest is taken, so paths along a wall are short.
    parents[first], queue = first, [(-widths[first // columns, first % columns], count, first)]
    while len(queue):
        negated, _, cell = heapq.heappop(queue)
        if cell == last or -negated >= enough:
            return _traced(parents, cell)
        for i in range(max(cell // columns - 1, 1), min(cell // columns + 2, rows - 1)):
            for j in range(max(cell % columns - 1, 1), min(cell % columns + 2, columns - 1)):
                if parents[i * columns + j] < 0 and widths[i, j] > least:
                    parents[i * columns + j], count = cell, count + 1
                    heapq.heappush(queue, (-widths[i, j], count, i * columns + j))
    return np.zeros(0, np.int64)


@helper
def _traced(parents: Indices, last: int) -> Indices:
    count, cell = 1, last
    while parents[cell] != cell:
        count, cell = count + 1, parents[cell]
    path, cell = np.zeros(count, np.int64), last
    for place in range(count - 1, -1, -1):
        path[place], cell = cell, parents[cell]
    return path
