"""The Riccati recursion, which the regulator, the Kalman predictor and the QP share."""

import numpy as np

from vision_sls_core.numerics.jit import Matrix, Stack, helper, kernel
from vision_sls_core.numerics.kernels.matrices import add_block, add_product, columns_of, dot, product, transposed


@kernel
def riccati(maps: Stack, weights: Stack, terminal: Matrix) -> tuple[Stack, Stack, bool]:
    """Minimise the sum of zᵀ weights z and the last xᵀ terminal x, where z = (x, u) and the next x is `maps @ z`.

    Returns the gains, u = K x; the whiteners W, for which an offset d to u costs |W⁻ᵀ d|²; and whether every such cost
    is positive. A direction whose cost is not gets no gain.
    """
    T, nx, size = maps.shape
    K, whiteners = np.zeros((T, size - nx, nx)), np.zeros((T, size - nx, size - nx))
    S, is_definite = terminal, True
    for k in range(T - 1, -1, -1):
        H = columns_of(weights[k], 0, size)
        add_product(H, transposed(maps[k]), product(S, maps[k]))
        is_definite &= _invert_cholesky(columns_of(H[nx:], nx, size), whiteners[k])
        descent = product(transposed(whiteners[k]), product(whiteners[k], columns_of(H[nx:], 0, nx)))
        closed = np.zeros((size, nx))
        for j in range(nx):
            closed[j, j] = 1.0
            for i in range(size - nx):
                closed[nx + i, j] = -descent[i, j]
        add_block(K[k], 0, closed[nx:])
        # This form stays positive definite under rounding; the shorter one does not.
        S = product(transposed(closed), product(H, closed))
    return K, whiteners, is_definite


@helper
def _invert_cholesky(matrix: Matrix, inverse: Matrix) -> bool:
    """Fill a zero `inverse` with that of the lower Cholesky factor, which overwrites the matrix.

    Returns whether every pivot was positive. The row of one that was not stays zero.
    """
    is_definite = True
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i, :j], matrix[j])) * inverse[j, j]
        pivot = matrix[i, i] - dot(matrix[i, :i], matrix[i])
        if not 0 < pivot < np.inf:
            is_definite = False
            continue
        inverse[i, i] = 1 / np.sqrt(pivot)
        for j in range(i):
            for column in range(j + 1):
                inverse[i, column] -= inverse[i, i] * matrix[i, j] * inverse[j, column]
    return is_definite
