import numpy as np
import pytest

import problems
from convex_programs import program_of
from iterates import corrected, wandering
from vision_sls_core.sls.response import closed_loop_response


def random_correction(iterate):
    T, _, nu, ny = iterate.feedback.dynamics.sizes
    return np.kron(np.tri(T, k=-1), np.ones((nu, ny))) * np.random.default_rng(2).normal(0, 0.1, (T * nu, T * ny))


@pytest.mark.parametrize("model", problems.MODELS)
def test_the_riccati_cost_is_the_optimum_of_the_papers_program(model):
    iterate = wandering(model, 4 if model == "quadrotor" else 7)
    program, cost = program_of(iterate)
    assert iterate.tube_cost == pytest.approx(program.minimum(cost), rel=1e-6)


@pytest.mark.parametrize("model", problems.MODELS)
def test_a_correction_costs_its_squared_norm_and_its_gains_give_its_response(model):
    lqg = wandering(model, 20)
    correction = random_correction(lqg)
    iterate = corrected(lqg, correction)
    assert iterate.tube_cost - lqg.tube_cost == pytest.approx(np.sum(correction**2), rel=1e-5)
    from_gains = closed_loop_response(iterate.feedback.dynamics, iterate.feedback.gains(correction))
    np.testing.assert_allclose(from_gains.packed, iterate.response.packed, atol=1e-8)
