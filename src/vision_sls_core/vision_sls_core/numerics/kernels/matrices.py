"""Small pieces of linear algebra. They are loops, since NumPy's expressions take Numba seconds each to compile."""

import numpy as np

from vision_sls_core.numerics.jit import Matrix, Vector, helper

_SMALL = 100
"""Up to so many entries in the left factor, a loop that skips its zeros is quicker than BLAS."""


@helper
def add_product(out: Matrix, left: Matrix, right: Matrix) -> None:
    """Add `left @ right` to the top left corner of `out`."""
    if left.size > _SMALL:
        add_block(out, 0, np.dot(left, right))
        return
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            factor = left[i, j]
            if factor != 0:
                for column in range(right.shape[1]):
                    out[i, column] += factor * right[j, column]


@helper
def add_block(out: Matrix, first_column: int, block: Matrix) -> None:
    """Add a block to the top rows of `out`, from this column on."""
    for i in range(block.shape[0]):
        row = out[i, first_column:]
        for j in range(block.shape[1]):
            row[j] += block[i, j]


@helper
def product(left: Matrix, right: Matrix) -> Matrix:
    out = np.zeros((left.shape[0], right.shape[1]))
    add_product(out, left, right)
    return out


@helper
def columns_of(matrix: Matrix, first: int, end: int) -> Matrix:
    """A copy of these columns."""
    out = np.zeros((len(matrix), end - first))
    for i in range(len(matrix)):
        row = matrix[i, first:]
        for j in range(end - first):
            out[i, j] = row[j]
    return out


@helper
def transposed(matrix: Matrix) -> Matrix:
    out = np.zeros((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j]
    return out


@helper
def dot(a: Vector, b: Vector) -> float:
    """Over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def add_scaled(out: Vector, factor: float, values: Vector) -> None:
    """Add a multiple of the values to the start of `out`."""
    for i in range(len(values)):
        out[i] += factor * values[i]
