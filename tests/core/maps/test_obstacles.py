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
