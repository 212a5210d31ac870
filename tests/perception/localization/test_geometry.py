import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from point_clouds import MOUNT, projected
from vision_sls_perception.localization.landmarks.geometry import Cameras, poses_of, rotations_of, whitening_of

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def scene(random):
    """A pose, a crooked mount, and points ahead of the camera."""
    pose = random.uniform(-1, 1, 6) * [5, 5, 0.5, 0.5, 0.5, np.pi]
    mount = np.c_[Rotation.from_rotvec(random.normal(0, 0.3, 3)).as_matrix() @ MOUNT[:, :3], random.normal(0, 0.2, 3)]
    camera = Cameras.at(pose, mount)
    return pose, mount, camera.centers + random.uniform([-1, -1, 1], [1, 1, 4], (5, 3)) @ camera.rotations.T


@given(seeds)
def test_points_are_projected_as_by_opencv_and_their_rays_lead_back(random):
    pose, mount, positions = scene(random)
    for camera in (Cameras.at(pose, mount), Cameras.at(np.tile(pose, (5, 1)), mount)):
        found = camera.project(positions)
        np.testing.assert_allclose(np.c_[found], np.c_[projected(positions, pose, mount)], atol=1e-9)
        offsets = positions - camera.centers
        np.testing.assert_allclose(camera.rays(found.points) * np.linalg.norm(offsets, axis=1)[:, None], offsets)


@given(seeds)
def test_derivatives_are_those_of_opencvs_projection(random):
    pose, mount, positions = scene(random)
    camera = Cameras.at(pose, mount)
    by_position = camera.by_position(camera.project(positions))
    expected = approx_fprime(np.r_[pose, positions[0]], lambda x: projected(x[None, 6:], x[:6], mount)[0][0])
    np.testing.assert_allclose(np.c_[camera.by_pose(positions, by_position)[0], by_position[0]], expected, atol=1e-5)


@given(seeds)
def test_a_pose_is_found_again_from_its_rotation(random):
    poses = scene(random)[0][None]
    np.testing.assert_allclose(poses_of(rotations_of(poses), poses[:, :3]), poses, atol=1e-9)


@given(seeds)
def test_whitening_leaves_unit_variance(random):
    covariance = np.cov(random.normal(0, 1e-2, (2, 9)))
    whitening = whitening_of(covariance)
    np.testing.assert_allclose(whitening @ covariance @ whitening.T, np.eye(2), atol=1e-6)
