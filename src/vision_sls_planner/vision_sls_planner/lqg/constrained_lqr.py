"""The best small step of a trajectory, within linear constraints on each of its points."""

from typing import NamedTuple

import numpy as np

from vision_sls_core.numerics.kernels import active_set
from vision_sls_core.numerics.kernels.riccati import riccati
from vision_sls_core.util.arrays import BoolArray, FloatArray
from vision_sls_planner.settings import ActiveSetSettings

_MAX_RESIDUAL = 1e-7


class LqrStep(NamedTuple):
    """The change of each point, the multipliers of the sides and of the dynamics, and the regulator's gains."""

    points: FloatArray
    multipliers: FloatArray
    costates: FloatArray
    K: FloatArray


def constrained_lqr(
    jacobians: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
    directions: FloatArray,
    room: FloatArray,
    settings: ActiveSetSettings,
    likely: BoolArray | None = None,
) -> LqrStep | None:
    """Minimise a quadratic cost of each point's change z, which obeys the `jacobians` from a fixed start.

    A step's rows are z and then `directions @ z`, and each may fall by `room[0]` and rise by `room[1]`. None if no
    step fits, if too many rows bind, or if the answer fails the optimality conditions. To know which rows are `likely`
    to bind saves time, and changes no answer.
    """
    _, nx, size = jacobians.shape
    maps = np.concatenate([jacobians, np.zeros((1, nx, size))])
    K, whiteners, is_definite = riccati(maps, hessian, np.zeros((nx, nx)))
    if not is_definite:
        return None
    priorities = np.ones(room.shape[1:]) if likely is None else np.where(likely, settings.likely_priority, 1.0)
    limits = settings.max_active, settings.max_changes
    z, multipliers, is_solved = active_set.solve_active_set(
        maps, K, whiteners, gradient, directions, room, priorities, *limits
    )
    if not is_solved:
        return None

    # The kernel has checked that z fits. The other conditions are held against the size of their own terms.
    pushes, curvature = multipliers[0] - multipliers[1], (hessian @ z[..., None])[..., 0]
    reaction = pushes[:, :size] + (pushes[:, None, size:] @ directions)[:, 0]
    costates, unbalanced = active_set.costates_of(maps, K, gradient + curvature - reaction)
    binds = multipliers != 0
    gap = abs(multipliers[binds] @ room[binds] + np.vdot(reaction, z))
    force = np.abs([gradient, curvature, reaction]).max()
    if max(unbalanced, -multipliers.min(), gap / (1 + np.abs(z).sum())) <= _MAX_RESIDUAL * force:
        return LqrStep(z, np.maximum(multipliers, 0), costates[1:], K[:-1])
    return None
