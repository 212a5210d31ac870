import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from drives import FRAMES, TICKS, Drive, compose, correction, imported, weave, wheels
from vision_sls_core.util.errors import InputError


def elsewhere(pose):
    return compose((0.6, 0.4, 0.2), pose)


def turned(change):
    """Poses whose quaternion is changed."""
    return lambda t: (*weave(t)[:2], change(t, Rotation.from_euler("z", weave(t)[2])))


def told(tmp_path, drive):
    try:
        return " ".join(imported(tmp_path, drive).warnings)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("source", ["topic", "sparse topic", "correction"])
def test_no_pose_is_blended_across_a_relocalisation(tmp_path, source):
    def lost(pose):
        return lambda t: elsewhere(pose(t)) if t < 3.8 else pose(t)

    drive = Drive().camera()
    if source == "topic":
        drive.poses(lost(weave), times=TICKS[::3])
    elif source == "sparse topic":
        drive.poses(lost(weave), times=TICKS[::5]).odometry()
    else:
        drive.edge("odom", "base_link", wheels).edge("map", "odom", lost(correction), TICKS[::5], skew=1.0)
    found = imported(tmp_path, drive)
    found.assert_warns("jumps once")
    assert found.skipped == {"pose_jump": 1}
    assert found.errors(lost(weave)).max() < 0.002


def test_frames_are_skipped_until_the_localiser_has_made_up_for_a_reset_of_odometry(tmp_path):
    shift = np.array([1.5, 0, 0])
    drive = Drive().camera().edge("odom", "base_link", lambda t: wheels(t) + shift * (t > 3))
    found = imported(tmp_path, drive.edge("map", "odom", lambda t: compose(correction(t), -shift * (t > 4))))
    assert found.skipped == {"pose_jump": 5}
    assert found.errors().max() < 0.002


@pytest.mark.parametrize(
    ("astray", "until", "skipped"),
    [
        (lambda t: weave(t) + np.array([0, 0, np.pi]), 3.01, 1),
        (lambda t: (0, 0, 0), 4.1, 5),
        (lambda t: weave(3), 5.1, 9),
        (lambda t: weave(3), 3.45, 2),
    ],
)
def test_frames_are_skipped_while_motion_capture_is_astray(tmp_path, astray, until, skipped):
    found = imported(tmp_path, Drive().camera().poses(lambda t: astray(t) if 3 <= t < until else weave(t)))
    found.assert_warns("/mocap jumps")
    assert found.skipped == {"pose_jump": skipped}
    assert found.errors().max() < 0.002


@pytest.mark.parametrize(
    ("parent", "child", "pose", "times"),
    [
        ("odom", "base_link", lambda t: wheels(t) + np.array([0.1, 0, 0]), TICKS + 0.02),
        ("odom", "base_link", lambda t: elsewhere(wheels(t)), TICKS),
        ("odom", "base_link", lambda t: elsewhere(wheels(t)), TICKS[::20] + 0.02),
        ("map", "odom", lambda t: (0, 0, 0), TICKS[::2] + 0.03),
    ],
)
def test_two_publishers_of_one_transform_are_named(tmp_path, parent, child, pose, times):
    words = told(tmp_path, Drive().camera().localiser().edge(parent, child, pose, times))
    assert f"TF's {parent} to {child} jumps back and forth" in words


def test_noise_sparse_poses_and_a_fast_robot_are_no_jumps(tmp_path):
    random = np.random.default_rng(0)
    for drive in (
        Drive().poses(lambda t: weave(t) + random.normal(0, 0.01, 3), times=np.arange(800) / 100).odometry(),
        Drive().poses(times=TICKS[::20]).odometry(),
        Drive().poses(lambda t: (2 * np.sin(t), -2 * np.cos(t), t), times=TICKS[::10]),
    ):
        found = imported(tmp_path, drive.camera())
        assert (found.warnings, found.skipped) == ([], {})


def test_a_reset_of_odometry_is_no_jump_of_motion_capture(tmp_path):
    drive = (
        Drive().camera().poses(times=TICKS[::10]).odometry(lambda t: wheels(t) if t < 4.03 else elsewhere(wheels(t)))
    )
    found = imported(tmp_path, drive)
    assert (found.warnings, found.skipped) == ([], {})
    assert found.times[np.isnan(found.dataset.odometry[:, 0])] == pytest.approx([4.01], abs=1e-5)


def test_a_small_turn_far_from_odometrys_origin_is_no_jump(tmp_path):
    far = np.array([40.0, 0, 0])
    drive = Drive().camera().edge("odom", "base_link", lambda t: weave(t) + far)
    drive.edge("map", "odom", lambda t: compose((0, 0, 0.02 * (t > 4.1)), -far), TICKS[::2])
    imported(tmp_path, drive).assert_clean(lambda t: compose((0, 0, 0.02 * (t > 4.1)), weave(t)))


def tipped(degrees):
    return Rotation.from_euler("x", degrees, degrees=True)


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        (lambda t: weave(t) * (1000, 1000, 1), "too fast"),
        (lambda t: weave(t) * (1, 1, 180 / np.pi), "too fast"),
        (lambda t: weave(t) * (1, 1, 0), "never changes"),
        (lambda t: weave(0), "never changes"),
        (turned(lambda t, turn: (tipped(-90) * turn).as_quat()), "tilted by 90°"),
        (turned(lambda t, turn: (tipped(180) * turn).as_quat()), "tilted by 180°"),
        (turned(lambda t, turn: (turn * tipped(20)).as_quat()), "tilted by 20°"),
        (turned(lambda t, turn: np.roll(turn.as_quat(), 1)), "w comes first"),
        (turned(lambda t, turn: (0, 0, weave(t)[2], 1)), "quaternions of /mocap are no rotations"),
        (turned(lambda t, turn: turn.as_quat() * (1, 1, 1, 0)), "quaternions of /mocap are no rotations"),
        (turned(lambda t, turn: (0, 0, 0, 0)), "Every quaternion of /mocap is zero"),
    ],
)
def test_poses_that_no_robot_on_a_floor_has_are_named(tmp_path, pose, words):
    assert words in told(tmp_path, Drive().camera().poses(pose))


def test_a_change_of_height_is_named(tmp_path):
    imported(tmp_path, Drive().camera().poses(z=lambda t: 0.1 * t)).assert_warns("height changes by 0.6")


@pytest.mark.parametrize(
    ("change", "words", "skipped"),
    [
        (lambda t, turn: 2 * turn.as_quat(), "normalised", {}),
        (lambda t, turn: (0, 0, 0.3, 0) if t == 3 else turn.as_quat(), "1 of the 161 quaternions", {}),
        (lambda t, turn: (turn * tipped(max(0, 30 - 30 * abs(t - 4)))).as_quat(), "lifted", {"tilted": 5}),
    ],
)
def test_what_is_unambiguous_is_mended(tmp_path, change, words, skipped):
    found = imported(tmp_path, Drive().camera().poses(turned(change)))
    found.assert_warns(words)
    assert (found.skipped, len(found.dataset)) == (skipped, len(FRAMES) - sum(skipped.values()))
    assert found.errors().max() < 0.002
