"""PIQP and OSQP behind one interface, for a series of problems with the same sparsity."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import piqp
from scipy import sparse

from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Qp:
    """Minimise `xᵀ P x / 2 + c x` with `A x = 0` and `G x >= h`. P holds its upper triangle."""

    P: sparse.csc_matrix
    c: FloatArray
    A: sparse.csc_matrix
    G: sparse.csc_matrix
    h: FloatArray


@dataclass(frozen=True, eq=False)
class QpSolution:
    """At the optimum, `P x + c + Aᵀ costates = Gᵀ multipliers`, and no multiplier is negative."""

    x: FloatArray
    costates: FloatArray
    multipliers: FloatArray

    def residual(self, qp: Qp) -> float:
        """The worst of the optimality conditions, each against the size of its own terms. NaN counts as infinite."""
        x, z = self.x, self.multipliers
        curvature = qp.P @ x + qp.P.T @ x - qp.P.diagonal() * x
        forces = np.array([curvature, qp.c, qp.A.T @ self.costates, -(qp.G.T @ z)])
        slack = qp.G @ x - qp.h
        residuals = [
            max(np.abs(qp.A @ x).max(), -slack.min()) / (1 + np.abs(x).max()),
            max(np.abs(forces.sum(axis=0)).max(), -z.min()) / (1 + np.abs(forces).max()),
            abs(z @ slack) / (1 + abs(x @ curvature) + np.abs(qp.c * x).sum() + np.abs(z * qp.h).sum()),
        ]
        return float(np.nan_to_num(np.max(residuals), nan=np.inf))


class QpSolver(Protocol):
    """Set up by its first problem. It reports no status: the caller checks the residuals."""

    def solve(self, qp: Qp, seconds: float) -> QpSolution:
        """The solver's last point. One that can be slow gives up after this many seconds."""


class Piqp:
    """An interior-point method that factorises stage by stage."""

    def __init__(self) -> None:
        self._solver: Any = None

    def solve(self, qp: Qp, seconds: float) -> QpSolution:
        if self._solver is None:
            self._solver = piqp.SparseSolver()
            settings = self._solver.settings
            settings.kkt_solver = piqp.KKTSolver.sparse_multistage
            settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = 1e-7
            settings.max_iter = 80
            self._solver.setup(qp.P, qp.c, qp.A, np.zeros(qp.A.shape[0]), qp.G, qp.h)
        else:
            self._solver.update(P=qp.P, c=qp.c, A=qp.A, G=qp.G, h_l=qp.h)
        self._solver.solve()
        result = self._solver.result
        return QpSolution(result.x.copy(), result.y.copy(), result.z_l.copy())


class Osqp:
    """The paper's choice: a first-order method, slower to reach this accuracy."""

    def solve(self, qp: Qp, seconds: float) -> QpSolution:
        import osqp  # It has no rosdep key, so a robot may be without it.

        # Set up anew each time: OSQP keeps the scaling of its first problem, and ours changes by many orders.
        solver, zeros = osqp.OSQP(), np.zeros(qp.A.shape[0])
        lower, upper = np.r_[zeros, qp.h], np.r_[zeros, np.full(len(qp.h), np.inf)]
        rows = sparse.vstack([qp.A, qp.G], format="csc")
        try:
            solver.setup(qp.P, qp.c, rows, lower, upper, verbose=False, eps_abs=1e-6, eps_rel=1e-6, max_iter=20_000)
        except osqp.OSQPException:  # It factorises here, and rounding can make P look indefinite.
            return QpSolution(np.full_like(qp.c, np.nan), zeros, 0 * qp.h)
        solver.update_settings(time_limit=float(np.clip(seconds, 1e-3, 1e6)))
        result = solver.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:  # It takes Ctrl-C for itself while it solves.
            raise KeyboardInterrupt
        return QpSolution(
            np.array(result.x, float), np.array(result.y[: len(zeros)]), -np.array(result.y[len(zeros) :])
        )


QP_SOLVERS: dict[str, type[QpSolver]] = {"piqp": Piqp, "osqp": Osqp}
