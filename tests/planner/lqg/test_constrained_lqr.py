import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vision_sls_planner.lqg.constrained_lqr import constrained_lqr
from vision_sls_planner.settings import ActiveSetSettings


def random_problem(seed):
    """Zero fits, and the gradient pushes hard against the sides. One row is there twice, and some have no limit."""
    random = np.random.default_rng(seed)
    T, nx, nu = random.integers(1, (12, 5, 4))
    size, roots = nx + nu, random.normal(size=(T + 1, nx + nu, nx + nu))
    jacobians = np.eye(nx, size) + random.normal(0, 0.4, (T, nx, size))
    directions, room = random.normal(size=(T + 1, 3, size)), random.uniform(0, 1, (2, T + 1, size + 3))
    room[random.random(room.shape) < 0.2] = np.inf
    directions[:, -1], room[..., -1] = directions[:, -2], room[..., -2]
    hessian = roots @ roots.transpose(0, 2, 1) + 0.01 * np.eye(size)
    return jacobians, random.normal(0, 10, (T + 1, size)), hessian, directions, room


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_step_and_its_multipliers_are_a_convex_solvers(seed):
    jacobians, gradient, hessian, directions, room = problem = random_problem(seed)
    nx, z = jacobians.shape[1], cp.Variable(gradient.shape)
    rows = cp.hstack([z, cp.vstack([each @ z[k] for k, each in enumerate(directions)])])
    sides = [-rows <= np.minimum(room[0], 1e3), rows <= np.minimum(room[1], 1e3)]
    dynamics = cp.vstack([each @ z[k] for k, each in enumerate(jacobians)]) - z[1:, :nx] == 0
    cost = sum(gradient[k] @ z[k] + cp.quad_form(z[k], each) / 2 for k, each in enumerate(hessian))
    accuracy = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    cp.Problem(cp.Minimize(cost), [z[0, :nx] == 0, dynamics, *sides]).solve(cp.CLARABEL, **accuracy)

    likely = np.random.default_rng(seed).random(room.shape[1:]) < seed % 3 / 4  # A hint, however poor, changes nothing.
    step = constrained_lqr(*problem, ActiveSetSettings(), likely)
    np.testing.assert_allclose(step.points, z.value, atol=1e-5)
    np.testing.assert_allclose(step.costates, dynamics.dual_value, atol=1e-3)
    # The two rows that are the same may share their multiplier in any way.
    found, expected = (
        np.add.reduceat(each, range(room.shape[2] - 1), axis=2)
        for each in (step.multipliers, np.array([side.dual_value for side in sides]))
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("fault", ["contradiction", "start outside", "not convex", "nan", "many rows", "many changes"])
def test_what_it_cannot_solve_gives_no_step(fault):
    _, gradient, hessian, _, room = problem = random_problem(0)
    limits = {"many rows": {"max_active": 2}, "many changes": {"max_changes": 2}}.get(fault, {})
    assert constrained_lqr(*problem, ActiveSetSettings()) is not None
    if fault == "contradiction":
        room[:, 3, 0] = -0.1
    elif fault == "start outside":
        room[0, 0, 0] = -0.1
    elif fault == "not convex":
        hessian *= -1
    elif fault == "nan":
        gradient[2, 0] = np.nan
    assert constrained_lqr(*problem, ActiveSetSettings(**limits)) is None
