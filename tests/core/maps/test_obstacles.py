import tracemalloc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from adversary import distance_to
from vision_sls_core.maps.obstacles import Obstacles


@given(st.integers(0, 2**31))
def test_separation_is_the_distance_to_the_nearest_point_of_the_segment(seed):
    random = np.random.default_rng(seed)
    angles = np.sort(random.uniform(0, 2 * np.pi, random.integers(2, 9)))[:: random.choice([1, -1])]
    corners = np.c_[2 * np.cos(angles), np.sin(angles)]
    obstacles = Obstacles.of([corners, [0.5, 0, 0.7], [[0, 0], [1, 0], [0, 1]]])
    plain = [{"vertices": corners}, {"center": [0.5, 0], "radius": 0.7}, {"vertices": [[0, 0], [1, 0], [0, 1]]}]
    starts, ends = random.uniform(-4, 4, (2, 30, 2))
    normals, distances = obstacles.separate(starts, ends)

    sampled = np.transpose([distance_to(item, np.linspace(starts, ends, 2001)).min(axis=0) for item in plain])
    np.testing.assert_allclose(np.maximum(distances, 0), np.maximum(sampled, 0), atol=4e-3)
    reach = obstacles.support(np.tile(np.arange(3), (30, 1)), normals)
    gaps = np.minimum(*((normals * end[:, None]).sum(axis=-1) for end in (starts, ends))) - reach
    np.testing.assert_allclose(gaps[distances > 0], distances[distances > 0], atol=1e-9)


def mixed(random, count):
    """Discs and polygons of any size and number of corners, some of them thin."""
    items = []
    for _ in range(count):
        center, angles = random.uniform(-5, 5, 2), np.sort(random.uniform(0, 2 * np.pi, random.integers(1, 33)))
        corners = center + np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.01, 1, 2)
        items.append([*center, random.uniform(0, 0.5)] if len(angles) == 1 or random.random() < 0.3 else corners)
    return Obstacles.of(items)


@given(st.integers(0, 2**31))
def test_leaving_out_far_obstacles_changes_none_that_was_asked_for_and_overstates_no_distance(seed):
    random = np.random.default_rng(seed)
    obstacles, starts, within = mixed(random, random.integers(1, 40)), random.uniform(-6, 6, (20, 2)), random.random(20)
    ends = starts + random.normal(0, 0.3, (20, 2))
    (normals, distances), (some_normals, some) = (obstacles.separate(starts, ends, *each) for each in ((), (3, within)))
    assert (some <= distances + 1e-12).all()
    asked = (distances <= np.sort(distances, axis=1)[:, :3][:, -1:]) | (distances < within[:, None])
    np.testing.assert_array_equal(some[asked], distances[asked])
    np.testing.assert_array_equal(some_normals[asked], normals[asked])
    np.testing.assert_array_equal(np.argsort(some, axis=1)[:, :3], np.argsort(distances, axis=1)[:, :3])
    np.testing.assert_array_equal(obstacles.nearest_to(starts)[0], obstacles.separate(starts)[1].min(axis=1))


def test_memory_does_not_grow_with_points_times_obstacles_times_corners():
    random = np.random.default_rng(0)
    obstacles, points = mixed(random, 1000), random.uniform(-8, 8, (3000, 2))
    tracemalloc.start()
    obstacles.nearest_to(points)
    obstacles.separate(points[:20])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
