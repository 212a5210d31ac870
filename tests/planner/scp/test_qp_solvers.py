import numpy as np
import pytest
from scipy import sparse

from vision_sls_planner.scp.qp_solvers import QP_SOLVERS, Qp


def problem(curvature):
    """The least of curvature (x² + y²) / 2, with x = y and x >= 1."""
    A, G = sparse.csc_matrix([[1.0, -1.0]]), sparse.csc_matrix([[1.0, 0.0]])
    return Qp(sparse.csc_matrix(curvature * np.eye(2)), np.zeros(2), A, G, np.ones(1))


@pytest.mark.parametrize("name", QP_SOLVERS)
def test_the_signs_of_the_multipliers_are_those_worked_by_hand(name):
    solution = QP_SOLVERS[name]().solve(problem(1.0), np.inf)
    np.testing.assert_allclose([*solution.x, *solution.costates, *solution.multipliers], [1, 1, 1, 2], atol=1e-4)


def test_a_problem_that_osqp_cannot_factorise_fails_its_residual():
    assert QP_SOLVERS["osqp"]().solve(problem(-1e6), np.inf).residual(problem(-1e6)) == np.inf
