"""Bundle adjustment: the poses, the points, the camera and the lag that best explain all that was recorded.

Ceres, COLMAP and GTSAM have no term for a lag or a wandering localiser but through a Python callback for each view, so
this is Gauss-Newton on SciPy's sparse solvers. The points are eliminated, and the reduced camera system is never
formed: conjugate gradients on it take a time that is linear in the observations.
"""

import dataclasses
import itertools

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from vision_sls_core.util.arrays import FloatArray, IntArray
from vision_sls_perception.localization.landmarks.geometry import HEADING, PLANAR, Cameras, times
from vision_sls_perception.mapping.priors import SHARED, Estimate, Trajectory
from vision_sls_perception.mapping.tracks import Tracks, sum_by
from vision_sls_perception.mapping.triangulation import information_of, misses_of
from vision_sls_perception.mapping.views import Views

_MOST_ITERATIONS = 40
_GROUP, _MOST_GROUPS, _MODES = 20, 300, 4
"""Runs of views that move as one, by a shift, a turn and a stretch. Pictures hardly resist that, so conjugate
gradients would find it last."""
_BAND = 11


class ReducedSystem:
    """The normal equations in the poses and the shared unknowns, with the points eliminated."""

    def __init__(
        self, views: Views, recorded: Trajectory, estimate: Estimate, tracks: Tracks, looseness: float
    ) -> None:
        self._views, self._estimate, self._tracks, count = views, estimate, tracks, len(views)
        owners = views.owners[tracks.features]
        seen_by = Cameras.at(estimate.poses, estimate.mount)[owners]
        misses = misses_of(views, seen_by, tracks, looseness)
        values, by_position = misses.values / looseness, misses.by_position / looseness
        by_pose = seen_by.by_pose(tracks.positions[tracks.points], by_position)
        # Of the miss in pixels, which is a longer focal length times the projection, less the corner.
        by_zoom = times(misses.whitening, views.points[tracks.features]) / looseness + values
        del seen_by, misses

        # In these coordinates each point's own information is the identity.
        self._roots = np.linalg.inv(np.linalg.cholesky(information_of(tracks, by_position))).transpose(0, 2, 1)
        by_point = by_position @ self._roots[tracks.points]
        self._point_gradient = tracks.sum(times(by_point.transpose(0, 2, 1), values)).ravel()
        blocks = by_pose.transpose(0, 2, 1) @ by_point
        starts = np.searchsorted(owners, np.arange(count + 1))
        self._coupling = sparse.bsr_matrix((blocks, tracks.points, starts), (6 * count, 3 * len(tracks.positions)))
        self._transposed = self._coupling.T
        self._zoom_coupling = tracks.sum(times(by_point.transpose(0, 2, 1), by_zoom)).ravel()

        own, taken = np.zeros((2, count, 6, 6))
        for view, (first, last) in enumerate(itertools.pairwise(starts)):
            rows, columns = by_pose[first:last].reshape(-1, 6), blocks[first:last].transpose(0, 2, 1).reshape(-1, 6)
            own[view], taken[view] = rows.T @ rows, columns.T @ columns
        hessian, self._gradient = estimate.linearize(recorded)
        zoom_row = np.zeros((1, len(self._gradient)))
        zoom_row[0, :-SHARED] = sum_by(owners, times(by_pose.transpose(0, 2, 1), by_zoom), count).ravel()
        zoom_row[0, -1] = (by_zoom**2).sum() / 2
        last_row = sparse.vstack([sparse.csr_matrix((zoom_row.size - 1, zoom_row.size)), zoom_row])
        self._hessian = (hessian + _block_diagonal(own) + last_row + last_row.T).tocsr()
        self._gradient[-1] += (by_zoom * values).sum()
        self._gradient[:-SHARED] += sum_by(owners, times(by_pose.transpose(0, 2, 1), values), count).ravel()
        self._gradient -= self._from_points(self._point_gradient)

        near = self._hessian - _block_diagonal(taken)
        band = [np.pad(near.diagonal(offset)[: 6 * count - offset], (0, offset)) for offset in range(_BAND + 1)]
        self._banded = linalg.cholesky_banded(np.array(band), lower=True)
        self._modes = _slow_modes(estimate.poses)
        moved = self._transposed.tocsr() @ self._modes[:-SHARED]
        moved += sparse.csr_matrix(self._zoom_coupling[:, None]) @ self._modes[-1]
        coarse = (self._modes.T @ self._hessian @ self._modes - moved.T @ moved).toarray()
        self._coarse = linalg.cho_factor(coarse + np.eye(len(coarse)))

    def step(self) -> tuple[Views, Estimate, Tracks]:
        """One step of Gauss-Newton. The views change with the focal length."""
        shape = self._hessian.shape
        system, preconditioner = (
            LinearOperator(shape, each, dtype=float) for each in (self._times, self._about_inverse)
        )
        step = cg(system, -self._gradient, M=preconditioner, maxiter=_MOST_ITERATIONS, atol=0)[0]
        moves = times(self._roots, (self._point_gradient + self._to_points(step)).reshape(-1, 3))
        tracks = dataclasses.replace(self._tracks, positions=self._tracks.positions - moves)
        return self._views.zoomed(np.exp(step[-1])), self._estimate.moved(step), tracks

    def offset_spreads(self) -> FloatArray:
        """For each view, shape (n, 3): the standard deviation in x, y and heading of the whole map round it."""
        covariance = linalg.cho_solve(self._coarse, np.eye(self._modes.shape[1]))
        count = len(self._estimate.poses)
        groups = _groups(count)[:, None] * _MODES + np.arange(_MODES)
        rows = np.arange(count)[:, None] * 6 + PLANAR
        slopes = np.asarray(
            self._modes[rows[..., None].repeat(_MODES, 2).ravel(), groups[:, None].repeat(3, 1).ravel()]
        )
        slopes = slopes.reshape(count, 3, _MODES)
        return np.sqrt(np.einsum("nai,nij,naj->na", slopes, covariance[groups[..., None], groups[:, None]], slopes))

    def _times(self, vector: FloatArray) -> FloatArray:
        return self._hessian @ vector - self._from_points(self._to_points(vector))

    def _to_points(self, vector: FloatArray) -> FloatArray:
        return self._transposed @ vector[:-SHARED] + self._zoom_coupling * vector[-1]

    def _from_points(self, vector: FloatArray) -> FloatArray:
        return np.r_[self._coupling @ vector, np.zeros(SHARED - 1), self._zoom_coupling @ vector]

    def _about_inverse(self, vector: FloatArray) -> FloatArray:
        result = self._modes @ linalg.cho_solve(self._coarse, self._modes.T @ vector, check_finite=False)
        result[:-SHARED] += linalg.cho_solve_banded((self._banded, True), vector[:-SHARED], check_finite=False)
        return result


def _block_diagonal(blocks: FloatArray) -> sparse.spmatrix:
    count = len(blocks)
    poses = sparse.bsr_matrix((blocks, np.arange(count), np.arange(count + 1)))
    return sparse.block_diag([poses, sparse.csr_matrix((SHARED, SHARED))], "csr")


def _groups(count: int) -> IntArray:
    return np.arange(count) // max(_GROUP, -(-count // _MOST_GROUPS))


def _slow_modes(poses: FloatArray) -> sparse.csr_matrix:
    count, groups = len(poses), _groups(len(poses))
    arms = poses[:, :2] - (sum_by(groups, poses[:, :2], groups[-1] + 1) / np.bincount(groups)[:, None])[groups]
    blocks = np.zeros((count, 6, _MODES))
    blocks[:, 0, 0] = blocks[:, 1, 1] = blocks[:, HEADING, 2] = 1
    blocks[:, 0, 2], blocks[:, 1, 2], blocks[:, :2, 3] = -arms[:, 1], arms[:, 0], arms
    modes = sparse.block_diag(
        [sparse.bsr_matrix((blocks, groups, np.arange(count + 1))), sparse.identity(SHARED)], "csr"
    )
    modes.eliminate_zeros()
    return modes
