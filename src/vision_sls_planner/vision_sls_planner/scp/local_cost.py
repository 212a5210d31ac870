"""The cost of moving a trajectory a little, with its response to noise held as it is."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.scp.iterate import Iterate, trajectory_cost
from vision_sls_planner.scp.trajectory_qp import Quadratic


class LocalCost:
    """The trajectory cost and, with `error_duals` of shape (T, ny), what the error bound F costs along it.

    Each F scales a column of the response, so it costs that column's weighted squared norm times F², plus its
    dual times F where it widens a tube that binds. The gradient of that is what seeks information.
    """

    def __init__(self, iterate: Iterate, error_duals: FloatArray | None) -> None:
        self._iterate, self._scenario, self._duals = iterate, iterate.scenario, error_duals
        self._column_costs = iterate.tubes.noise.observation(iterate.column_costs)

    def __call__(self, points: FloatArray) -> float:
        cost = trajectory_cost(self._scenario, points)
        if self._duals is not None:
            F = self._scenario.sensor.error_bound.at(points[:-1])
            cost += float(((self._column_costs * F + self._duals) * F).sum())
        return cost

    def quadratic(self, costates: FloatArray, damping: FloatArray) -> Quadratic:
        """A convex model, with the curvature of the dynamics at these costates and `damping` on its diagonal."""
        scenario, points = self._scenario, self._iterate.points
        weights = scenario.trajectory_weights.per_step(scenario.horizon)
        gradient = 2 * weights * (points - scenario.targets)
        hessian = 2 * weights[..., None] * np.eye(points.shape[1])
        hessian[:-1] += scenario.model.curvature(points[:-1], costates)
        if self._duals is not None:
            bound = scenario.sensor.error_bound
            values, slopes, bends = bound.derivatives(points[:-1])
            worth = 2 * self._column_costs * values + self._duals
            gradient[:-1, bound.states] += (worth[..., None] * slopes).sum(axis=1)
            hessian[:-1, bound.states[:, None], bound.states] += (worth[..., None, None] * bends).sum(axis=1) + 2 * (
                slopes.transpose(0, 2, 1) @ (self._column_costs[..., None] * slopes)
            )
        return Quadratic(gradient, _convex(hessian) + np.diag(damping))


def _convex(hessians: FloatArray) -> FloatArray:
    """The nearest matrices with no negative eigenvalue. A variable that is coupled to no other needs no decomposing."""
    identity = np.eye(hessians.shape[1], dtype=bool)
    coupled = np.flatnonzero((hessians.any(axis=0) & ~identity).any(axis=0))
    values, vectors = np.linalg.eigh(hessians[:, coupled[:, None], coupled])
    convex = np.maximum(hessians, 0) * identity
    convex[:, coupled[:, None], coupled] = (vectors * np.maximum(values, 0)[:, None]) @ vectors.transpose(0, 2, 1)
    return convex
