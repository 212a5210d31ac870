import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vision_sls_core.problem.error_bound import ErrorBound

seeds = given(st.integers(0, 2**31))


def random_bound(random, floor=0.05):
    return ErrorBound(
        states=np.array([2, 0]),
        center=random.normal(size=2),
        scale=random.uniform(0.5, 2, 2),
        powers=random.integers(0, 4, (6, 2)),
        coefficients=random.normal(size=(3, 6)),
        floor=np.full(3, floor),
    )


def test_a_value_worked_by_hand():
    bound = ErrorBound(*map(np.array, ([1], [2.0], [0.5], [[0], [2]], [[1.0, -0.1]], [0.3])))
    np.testing.assert_allclose(bound.at(np.array([[9.0, 3.0], [9.0, 5.0]])), [[0.6], [0.3]])


@seeds
def test_the_greatest_value_over_a_box_is_never_exceeded(seed):
    random = np.random.default_rng(seed)
    bound, center, radius = random_bound(random), random.normal(size=(1, 3)), random.uniform(0, 0.7, 3)
    samples = center + radius * np.clip(random.uniform(-1.5, 1.5, (500, 3)), -1, 1)
    assert (bound.at(samples) <= bound.about(center).greatest(0, radius) + 1e-9).all()
    np.testing.assert_allclose(bound.about(center).greatest(0, 0 * radius), bound.at(center)[0])


@seeds
def test_derivatives_match_finite_differences(seed):
    random = np.random.default_rng(seed)
    bound, center = random_bound(random, floor=-1e9), random.normal(size=(1, 3))
    nudges = 1e-6 * np.eye(3)[bound.states]
    _, slope, bend = (part[0] for part in bound.derivatives(center))
    ahead, behind = (bound.derivatives(center + sign * nudges)[1] for sign in (1, -1))
    np.testing.assert_allclose(slope, (bound.at(center + nudges) - bound.at(center - nudges)).T / 2e-6, 1e-5, 1e-5)
    np.testing.assert_allclose(bend, np.moveaxis(ahead - behind, 0, -1) / 2e-6, 1e-5, 1e-5)


@seeds
def test_a_bound_is_raised_everywhere_the_floor_included(seed):
    random = np.random.default_rng(seed)
    bound, states, (factor, offset) = random_bound(random), random.normal(size=(50, 3)), random.random((2, 3))
    np.testing.assert_allclose(bound.raised(factor, offset).at(states), factor * bound.at(states) + offset)
