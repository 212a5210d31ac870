"""The two Riccati recursions, which give the feedback with the least tube cost when nothing constrains it."""

from typing import NamedTuple

import numpy as np

from vision_sls_core.numerics.kernels.riccati import riccati
from vision_sls_core.problem.scenario import Weights
from vision_sls_core.sls.response import Linearization, Noise
from vision_sls_core.util.arrays import BoolArray, FloatArray

# Weights and variances may be zero. This share of the largest keeps the design definite; no certificate uses it.
_REGULARISATION = 1e-10


class Gains(NamedTuple):
    """A gain for each step, and its whitener W. Those are of use only if the recursion `is_definite`."""

    gains: FloatArray
    whiteners: FloatArray
    is_definite: bool


def regulator(dynamics: Linearization, weights: Weights) -> Gains:
    """K, shape (T, nu, nx), for a known state. An offset of Wᵀ d to an input costs |d|²."""
    least = _REGULARISATION * max(weights.state.max(), weights.input.max(), weights.terminal.max()) or 1.0
    running = np.diag(np.concatenate([weights.state, weights.input]) + least)[None].repeat(dynamics.sizes[0], axis=0)
    return Gains(*riccati(dynamics.jacobians, running, np.diag(weights.terminal + least)))


def predictor(dynamics: Linearization, noise: Noise, is_blind: BoolArray) -> Gains:
    """Kalman predictor gains L, shape (T, nx, ny). W gives an innovation unit covariance. Half-widths act as spreads.

    A blind step observes nothing, so its gain and its whitener are exactly zero.
    """
    T, nx, _, ny = dynamics.sizes
    is_seen = ~is_blind[:, None, None]
    variances = (noise.sizes + noise.remainder) ** 2
    variances += _REGULARISATION * variances.max() or 1.0
    entering = variances[nx:].reshape(T, nx + ny, 1) * np.eye(nx + ny)
    entering[:, :nx, :nx] = dynamics.E @ entering[:, :nx, :nx] @ dynamics.E.transpose(0, 2, 1)
    # It is the regulator of the transposed system, with time reversed.
    maps = np.concatenate([dynamics.A, is_seen * dynamics.C], axis=1).transpose(0, 2, 1)
    K, whiteners, is_definite = riccati(maps[::-1], entering[::-1], np.diag(variances[:nx]))
    return Gains(-K[::-1].transpose(0, 2, 1).copy(), is_seen * whiteners[::-1], is_definite)
