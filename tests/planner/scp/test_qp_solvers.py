import numpy as np
import pytest
from scipy import sparse

from iterates import wandering
from vision_sls_planner.scp.local_cost import LocalCost
from vision_sls_planner.scp.qp_solvers import QP_SOLVERS, Qp
from vision_sls_planner.scp.trajectory_qp import Columns, QpCache, Quadratic, Subproblem
from vision_sls_planner.settings import ActiveSetSettings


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


@pytest.mark.parametrize(("penalty", "uses_slack"), [(1e6, False), (1.0, True)])
def test_the_active_set_gives_the_interior_points_step_and_leaves_it_those_with_slack(penalty, uses_slack, monkeypatch):
    wide, narrow = {"lower": -9, "upper": 9}, {"lower": -1, "upper": 1}
    iterate = wandering("car", 10, limits={"state": wide, "input": narrow})
    nothing, none = np.zeros_like(iterate.tubes.widths), Quadratic(np.zeros(0), np.zeros((0, 0)))
    cost = LocalCost(iterate, None).quadratic(np.zeros((10, 4)), np.ones(6))
    subproblem = Subproblem(iterate, cost, nothing, Columns(np.zeros((*nothing.shape, 0)), none), penalty, nothing)
    expected = QpCache("piqp").solve(subproblem, np.inf)
    assert expected.multipliers.max() > 0.1
    assert (expected.slacks.max() > 1e-3) == uses_slack
    if not uses_slack:
        monkeypatch.setitem(QP_SOLVERS, "piqp", None)
    found = QpCache("piqp", ActiveSetSettings()).solve(subproblem, np.inf)
    np.testing.assert_allclose(found.points, expected.points, atol=1e-3)
    for name in ("multipliers", "costates"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-3, atol=0.05)
