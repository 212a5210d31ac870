"""The two Riccati recursions, which give the feedback with the least tube cost when nothing constrains it."""

import numpy as np
from scipy.linalg.lapack import dposv

from vision_sls_core.problem.scenario import Weights
from vision_sls_core.sls.response import Linearization, Noise
from vision_sls_core.util.arrays import BoolArray, FloatArray

# Weights and variances may be zero. This share of the largest keeps the design definite; no certificate uses it.
_REGULARISATION = 1e-10


def regulator(dynamics: Linearization, weights: Weights) -> tuple[FloatArray, FloatArray]:
    """Gains K, shape (T, nu, nx), for a known state, and R + BᵀSB: what an offset to each input costs."""
    T, nx, nu, _ = dynamics.sizes
    least = _REGULARISATION * max(weights.state.max(), weights.input.max(), weights.terminal.max()) or 1.0
    running = np.diag(np.r_[weights.state, weights.input] + least)
    factors, curvatures = _recurse(
        np.concatenate([dynamics.A, dynamics.B], axis=2)[::-1],
        np.broadcast_to(running, (T, nx + nu, nx + nu)),
        np.diag(weights.terminal + least),
    )
    return -factors[::-1], curvatures[::-1]


def predictor(dynamics: Linearization, noise: Noise, is_blind: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Kalman predictor gains L, shape (T, nx, ny), and the innovations' covariances. Half-widths act as spreads.

    A blind step observes nothing, so its gain is exactly zero.
    """
    T, nx, _, ny = dynamics.sizes
    C = np.where(is_blind[:, None, None], 0.0, dynamics.C)
    variances = (noise.sizes + noise.remainder) ** 2
    variances += _REGULARISATION * variances.max() or 1.0
    entering = variances[nx:].reshape(T, nx + ny, 1) * np.eye(nx + ny)
    entering[:, :nx, :nx] = dynamics.E @ entering[:, :nx, :nx] @ dynamics.E.transpose(0, 2, 1)
    factors, covariances = _recurse(
        np.concatenate([dynamics.A, C], axis=1).transpose(0, 2, 1),
        entering,
        np.diag(variances[:nx]),
    )
    return factors.transpose(0, 2, 1), covariances


def _recurse(maps: FloatArray, weights: FloatArray, S: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The recursion that both share: minimise `weights + mapsᵀ S maps` over all but its first nx coordinates."""
    T, nx, size = maps.shape
    blocks, optimum = np.empty((T, size, size)), np.tile(np.eye(size, nx), (T, 1, 1))
    for M, weight, H, closed in zip(maps, weights, blocks, optimum, strict=True):
        np.add(weight, M.T.dot(S).dot(M), out=H)
        np.negative(dposv(H[nx:, nx:], H[nx:, :nx])[1], out=closed[nx:])
        # This form stays positive definite under rounding; the shorter one does not.
        S = closed.T.dot(H).dot(closed)
    return -optimum[:, nx:], blocks[:, nx:, nx:]
