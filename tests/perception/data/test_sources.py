import numpy as np
import pytest

from drives import FRAMES, TICKS, Drive, compose, correction, imported, inverse, weave, wheels
from vision_sls_core.util.errors import InputError

TRACKER = (0.3, -0.1, 0.8)


def marker(t):
    return compose(inverse(weave(t)), (0, 2, 0))


@pytest.mark.parametrize("frame", ["camera_optical", "base_link", "lidar", "camera_link", "other_optical_frame"])
def test_a_pose_in_a_frame_on_the_robot_is_not_the_robots(tmp_path, frame):
    drive = Drive().camera().static("base_link", "lidar", (0, 0, 0.2), 0.0).poses(marker, "/tag", frame=frame)
    with pytest.raises(InputError, match=f"/tag is in {frame}, which moves with the robot"):
        imported(tmp_path, drive, "alone.mcap")
    assert imported(tmp_path, drive.odometry()).errors(wheels).max() < 0.002
    with pytest.raises(InputError, match=r"something else's pose\. Give --poses with one of /odom"):
        imported(tmp_path, drive, poses="tag")


@pytest.mark.parametrize(
    "pose", [lambda t: (2, 1, 0), lambda t: weave(t) * (1, -1, -1), lambda t: compose(weave(t), (0, 0, np.pi / 2))]
)
def test_poses_that_do_not_move_as_the_wheels_do_are_warned_of(tmp_path, pose):
    imported(tmp_path, Drive().camera().poses(pose).odometry()).assert_warns("/mocap do not move as the odometry")


def test_frames_that_name_the_fixed_frame_do_not_put_it_on_the_robot(tmp_path):
    drive = Drive().camera("arena", mount=None)
    assert imported(tmp_path, drive.odometry(weave, "/truth", "arena")).errors().max() < 0.002


def test_another_robots_odometry_is_passed_over(tmp_path):
    drive = Drive().camera(namespace="/a").poses(topic="/a/mocap").odometry(lambda t: (0, 0, t), "/b/odom")
    imported(tmp_path, drive.odometry(topic="/a/odom")).assert_clean()


@pytest.mark.parametrize("link", ["under", "above", "resent"])
def test_the_pose_of_a_tracker_is_moved_to_the_robots_centre(tmp_path, link):
    drive = Drive().camera().odometry(lambda t: compose(weave(t), TRACKER), "/tracker/pose", "world", child="tracker")
    if link == "above":
        drive.static("tracker", "base_link", (*inverse(TRACKER)[:2], 0), inverse(TRACKER)[2])
    elif link == "under":
        drive.static("base_link", "tracker", (*TRACKER[:2], 0), TRACKER[2])
    else:
        drive.edge("base_link", "tracker", lambda t: TRACKER, TICKS[::80])
    imported(tmp_path, drive).assert_clean()


def test_a_body_that_tf_does_not_place_is_warned_of(tmp_path):
    drive = Drive().camera().odometry(weave, "/tracker/pose", "world", child="tracker")
    imported(tmp_path, drive).assert_warns("is the pose of tracker")
    assert not any("pose of tracker" in text for text in imported(tmp_path, drive, base_frame="tracker").warnings)


def test_a_fixed_link_on_tf_does_not_hide_the_odometry_above_it(tmp_path):
    drive = Drive().camera().localiser("base_footprint", lambda t: compose(wheels(t), inverse(TRACKER)), skew=1.0)
    imported(
        tmp_path, drive.edge("base_footprint", "base_link", lambda t: TRACKER, TICKS[::40], skew=2.0)
    ).assert_clean()


@pytest.mark.parametrize(("topic", "pose"), [("/tf_static", (1, 2, 3)), ("/tf", (0, 0, 0)), ("/tf", (1, 2, 3))])
def test_a_map_frame_that_is_never_corrected_is_odometry(tmp_path, topic, pose):
    drive = Drive().camera().edge("odom", "base_link", wheels).edge("map", "odom", lambda t: pose, topic=topic)
    imported(tmp_path, drive).assert_warns("are odometry", "Nothing ever corrects map")
    imported(tmp_path, drive.poses(frame="world")).assert_clean()


def test_a_topic_that_repeats_such_a_frame_is_odometry_too(tmp_path):
    drive = Drive().camera().edge("odom", "base_link", wheels).static("map", "odom", (0, 0, 0), 0.0)
    imported(tmp_path, drive.poses(wheels, "/robot_pose")).assert_warns("/robot_pose are odometry")


def test_a_static_transform_does_not_hide_a_localiser(tmp_path):
    found = imported(tmp_path, Drive().camera().static("map", "odom", (0, 0, 0), 0.0).localiser(skew=1.0))
    found.assert_warns("both tf and tf_static")
    assert (len(found.dataset), found.errors().max() < 0.002) == (len(FRAMES), True)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (lambda drive: drive.static("base_footprint", "base_link", (0, 0, 0.1), 0.0), "base_link two parents"),
        (lambda drive: drive.edge("world", "odom", correction, TICKS[::20]), "odom two parents"),
        (lambda drive: drive.static("base_link", "camera_optical", (0, 0, 0.5), 0.0), "has several values"),
        (lambda drive: drive.static("base_link", "map", (0, 0, 0), 0.0), "closes a loop"),
    ],
)
def test_a_tree_that_contradicts_itself_is_warned_of(tmp_path, more, words):
    imported(tmp_path, more(Drive().camera().localiser())).assert_warns(words)
