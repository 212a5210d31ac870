import numpy as np

from vision_sls_planner.paths.geometry import arc_lengths, tangent_headings, time_parameterize

ANGLES = np.linspace(0, 3 * np.pi, 2000)
CIRCLE = 2 * np.c_[np.cos(ANGLES), np.sin(ANGLES)]


def test_arc_length_on_a_circle_is_radius_times_angle():
    np.testing.assert_allclose(arc_lengths(CIRCLE), 2 * ANGLES, rtol=1e-5)


def test_headings_go_on_past_a_whole_turn():
    np.testing.assert_allclose(tangent_headings(CIRCLE), ANGLES + np.pi / 2, atol=ANGLES[1])


def test_timing_ignores_how_a_path_was_sampled_and_is_slowest_at_its_ends():
    x = time_parameterize(np.array([[0, 0], [0.01, 0], [0.02, 0], [3, 0]]), 30)[:, 0]
    np.testing.assert_allclose(x, time_parameterize(np.array([[0, 0], [3, 0]]), 30)[:, 0])
    assert (x[0], x[-1]) == (0, 3)
    assert 0 < np.diff(x)[[0, -1]].max() < np.diff(x)[1:-1].min()
