import json
import shutil
import tracemalloc

import mcap.reader
import mcap.writer
import numpy as np
import pytest

from bag_files import EPOCH, picture, recording, true_pose
from commands import vision_sls
from vision_sls_core.util.arrays import wrap
from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.importing import Choices, import_bags
from vision_sls_perception.data.dataset import load_dataset
from vision_sls_perception.sensors.camera import LEVEL_MOUNT

KINDS = [
    ("mcap", None),
    ("mcap", "file"),
    ("mcap", "message"),
    ("mcap", "storage"),
    ("sqlite3", None),
    ("sqlite3", "file"),
    ("sqlite3", "message"),
    ("ros1", None),
    ("ros1", "bz2"),
    ("ros1", "lz4"),
]


@pytest.fixture
def bag(tmp_path):
    return tmp_path / "a drive"


def imported(*bags, **choices):
    folder = bags[0].parent / "dataset"
    shutil.rmtree(folder, ignore_errors=True)
    tally = import_bags(bags, folder, Choices(**choices))[1]
    return load_dataset(folder), tally


def assert_true_pairs(dataset, count=None):
    assert len(dataset) == (count or len(dataset))
    for index, seconds in enumerate(dataset.stamps - EPOCH):
        np.testing.assert_allclose(wrap(dataset.states[index] - true_pose(seconds)), 0, atol=1e-5)
        frame = dataset.frame(index)
        np.testing.assert_array_equal(frame, picture(round(10 * seconds), frame.shape[:2]))


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_each_frame_gets_the_pose_at_its_stamp(bag, storage, compression):
    with recording(bag, storage, compression) as recorder:
        recorder.drive()
    dataset, tally = imported(bag)
    assert_true_pairs(dataset, 20)
    assert not tally.skipped


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_a_bag_that_was_cut_off_gives_what_it_holds(bag, storage, compression):
    with recording(bag, storage, compression) as recorder:
        recorder.drive(60, shape=(150, 200))
    file = bag if storage == "ros1" else next(bag.glob("a drive*"))
    (bag / "metadata.yaml").unlink() if bag.is_dir() else None
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    dataset, tally = imported(bag)
    assert 30 <= len(dataset) <= 45
    assert_true_pairs(dataset)
    assert "cut off" in tally.warnings[0]


def test_a_changed_byte_that_fails_its_checksum_never_reaches_the_dataset(bag, tmp_path):
    with recording(bag) as recorder:
        recorder.drive(20, shape=(150, 200))
    checked = tmp_path / "checked.mcap"
    with next(bag.glob("*.mcap")).open("rb") as source, checked.open("wb") as target:
        writer, channels = mcap.writer.Writer(target, 100_000, mcap.writer.CompressionType.NONE), {}
        writer.start()
        for schema, channel, message in mcap.reader.make_reader(source).iter_messages():
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, channel.message_encoding, kind)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()
    content = bytearray(checked.read_bytes())
    content[content.index(picture(15, (150, 200))[70].tobytes())] ^= 0xFF
    checked.write_bytes(content)
    dataset, tally = imported(checked)
    assert 12 <= len(dataset) <= 15
    assert_true_pairs(dataset)
    assert "damaged" in tally.warnings[0]


def test_the_parts_of_a_split_bag_are_one_recording(bag, tmp_path):
    bag.mkdir()
    for part in range(11):
        with recording(tmp_path / f"part{part}") as recorder:
            recorder.pose("/pose", part / 10, true_pose(part / 10))
            recorder.image("/camera/image_raw", part / 10 + 0.03, picture(part))
        next((tmp_path / f"part{part}").glob("*.mcap")).rename(bag / f"drive_{part}.mcap")
    (bag / "drive_11.mcap").touch()
    assert_true_pairs(imported(bag)[0], 10)
    assert_true_pairs(imported(*sorted(bag.glob("*.mcap")))[0], 10)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize(
    ("kind", "frame"), [("PoseWithCovarianceStamped", "map"), ("Odometry", "world"), ("Odometry", "odom")]
)
def test_topics_are_found_by_type_and_odometry_is_warned_of(bag, storage, kind, frame):
    with recording(bag, storage) as recorder:
        recorder.drive(images="/a/b/eye/compressed", poses="/a/where", kind=kind, frame=frame)
    dataset, tally = imported(bag)
    assert_true_pairs(dataset, 20)
    assert any("drifts" in warning for warning in tally.warnings) == (frame == "odom")


def write_tf(recorder, namespace=""):
    """Odometry's frame is a quarter turn and a shift from the map's."""
    recorder.transform(f"{namespace}/tf_static", 0, "base_link", "mast", (0.1, 0.0, 0.2), 0.0)
    recorder.transform(f"{namespace}/tf_static", 0, "mast", "camera_optical", (0.0, 0.02, 0.05), (0.5, -0.5, 0.5, -0.5))
    for number in range(21):
        x, y, heading = true_pose(number / 10) - (3, 1, np.pi / 2)
        recorder.transform(f"{namespace}/tf", number / 10, "odom", "base_link", (y, -x, 0.0), heading)
        recorder.pose(f"{namespace}/odom", number / 10, (y, -x, heading), "Odometry", "odom")
        if number % 20 == 0:
            recorder.transform(f"{namespace}/tf", number / 10, "/map", "odom", (3.0, 1.0, 0.0), np.pi / 2)


@pytest.mark.parametrize("storage", ["sqlite3", "ros1"])
def test_a_tf_chain_is_preferred_to_odometry_and_the_camera_is_kept(bag, storage):
    with recording(bag, storage) as recorder:
        write_tf(recorder, "/robot")
        recorder.camera_info("/robot/camera/camera_info", 60, (48, 64), (0.1, 0, 0, 0, 0))
        recorder.drive(images="/robot/camera/image_raw", poses=None)
    dataset, tally = imported(bag)
    assert_true_pairs(dataset, 20)
    assert not tally.warnings
    assert (dataset.camera.focal_length, dataset.camera.center) == ([30, 30], [15.5, 11.5])
    assert dataset.camera.distortion[0] == 0.1
    np.testing.assert_allclose(dataset.mount, np.c_[LEVEL_MOUNT[:, :3], [0.1, 0.02, 0.25]], atol=1e-12)
    np.testing.assert_allclose(imported(bag, poses="odom")[0].states, imported(bag, poses="/robot/tf:odom")[0].states)


def test_a_lens_is_that_of_the_sensors_region_of_interest(bag):
    with recording(bag) as recorder:
        recorder.camera_info("/camera/camera_info", 60, (48, 64), roi=(20, 4, 24, 32))
        recorder.drive()
    lens = imported(bag)[0].camera
    assert (lens.focal_length, lens.center) == ([60, 60], [31.5 - 20, 23.5 - 4])


def test_it_does_not_ask_about_twins_depth_goals_or_other_robots(bag):
    with recording(bag) as recorder:
        write_tf(recorder, "/ours")
        recorder.drive(images="/ours/camera/image_raw", poses="/ours/amcl_pose", kind="PoseWithCovarianceStamped")
        recorder.drive(images="/ours/camera/image_raw/compressed", poses=None)
        recorder.image("/ours/stereo/image_raw", 0, picture(0), encoding="16UC1")
        for seconds in np.linspace(0, 2, 50):
            recorder.pose("/ours/goal_pose", seconds, (9, 9, 0))
            recorder.pose("/theirs/amcl_pose", seconds, (5, 5, 0))
    assert_true_pairs(imported(bag)[0], 20)


def test_it_asks_where_there_is_a_choice(bag):
    with recording(bag) as recorder:
        recorder.drive(images="/left/image", poses="/mocap")
        recorder.drive(images="/right/image", poses=None)
        recorder.pose("/slam", 1.0, (0, 0, 0))
    with pytest.raises(InputError, match="--images with one of /left/image, /right/image"):
        imported(bag)
    with pytest.raises(InputError, match="--poses with one of /slam, /mocap"):
        imported(bag, images="right/image")
    with pytest.raises(InputError, match="--poses is /vicon, but must be one of /mocap, /slam"):
        imported(bag, images="right/image", poses="/vicon")
    assert_true_pairs(imported(bag, images="right/image", poses="/mocap")[0], 20)


def test_skipped_frames_are_counted_by_reason(bag):
    with recording(bag) as recorder:
        recorder.image("/camera/image_raw", -0.2, picture(0))
        recorder.drive(10)
        recorder.image("/camera/image_raw", 0.93, picture(9))
        recorder.image("/camera/image_raw", 0.95, picture(0), cut=1)
        recorder.image("/camera/image_raw", 0.96, picture(0, (30, 30)))
        recorder.pose("/pose", 1.9, (np.nan, 0, 0))
        recorder.image("/camera/image_raw", 2.0, picture(0))
        recorder.drive(5, first=30)
    result = vision_sls("import", bag, "-o", "data", "--json", cwd=bag.parent)
    report = json.loads(result.stdout)
    assert (report["pairs"], report["skipped"]) == (15, 5)
    assert report["skipped_by_reason"] == dict.fromkeys(
        ["outside_poses", "repeated", "undecodable", "another_size", "pose_gap"], 1
    )
    assert "frame 13 of /camera/image_raw: The frame is damaged" in result.stderr
    assert_true_pairs(load_dataset(bag.parent / "data"), 15)
    assert "already exists" in vision_sls("import", bag, "-o", "data", cwd=bag.parent, status=2).stderr


def test_a_rate_keeps_fewer_frames(bag):
    with recording(bag) as recorder:
        recorder.drive()
    assert_true_pairs(imported(bag, rate=2.5)[0], 5)


def test_clock_skew_is_named_and_no_dataset_is_left(bag):
    with recording(bag) as recorder:
        recorder.drive(skew=96 * 86400)
    with pytest.raises(InputError, match=r"20 skipped as clock_skew: .* 96.0 days ahead of that of /pose"):
        imported(bag)
    assert list(bag.parent.iterdir()) == [bag]


def test_a_skew_that_still_gives_pairs_is_warned_of(bag):
    with recording(bag) as recorder:
        recorder.drive(50, skew=-2)
    assert "2.0 s behind" in imported(bag)[1].warnings[0]


def test_a_clock_that_jumps_back_is_refused(bag):
    with recording(bag) as recorder:
        recorder.drive()
        recorder.pose("/pose", 2.1, (0, 0, 0), skew=-60)
    with pytest.raises(InputError, match=r"jump back by 59\.9 s"):
        imported(bag)


@pytest.mark.parametrize(
    ("topics", "message"),
    [
        ({"images": None}, r"no image topic. It has /pose \(geometry_msgs/msg/PoseStamped, 21\)"),
        ({"poses": None}, "no pose topic"),
        ({"images": None, "poses": None}, "The bag is empty."),
    ],
)
def test_what_a_bag_lacks_is_named(bag, topics, message):
    with recording(bag, "sqlite3") as recorder:
        recorder.drive(**topics)
    with pytest.raises(InputError, match=message):
        imported(bag)


def test_what_is_not_a_bag_is_named(bag):
    with pytest.raises(InputError, match="does not exist"):
        imported(bag)
    bag.mkdir()
    with pytest.raises(InputError, match=r"holds no \.mcap"):
        imported(bag)
    (bag / "notes.mcap").write_text("Monday: the kitchen")
    with pytest.raises(InputError, match="is not an MCAP, SQLite or ROS 1 bag"):
        imported(bag)


def test_several_bags_make_one_dataset_only_if_they_share_a_frame(tmp_path):
    for name, frame in (("first", "map"), ("second", "map"), ("third", "odom")):
        with recording(tmp_path / name) as recorder:
            recorder.drive(frame=frame)
    assert_true_pairs(imported(tmp_path / "first", tmp_path / "second")[0], 40)
    with pytest.raises(InputError, match="in the frame odom, and those of the bag before in map"):
        imported(tmp_path / "first", tmp_path / "third")


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_changed_byte_never_crashes_an_import(bag, storage):
    with recording(bag, storage) as recorder:
        recorder.drive(4, shape=(2, 2))
    file = bag if storage == "ros1" else next(bag.glob("a drive*"))
    content, random, outcomes = file.read_bytes(), np.random.default_rng(0), set()
    for place in random.choice(np.flatnonzero(~np.isin(np.frombuffer(content, np.uint8), (0, 32))), 100):
        file.write_bytes(content[:place] + bytes([random.integers(256)]) + content[place + 1 :])
        try:
            outcomes.add(np.isfinite(imported(bag)[0].states).all())
        except InputError:
            outcomes.add("refused")
    assert outcomes <= {True, "refused"}


def test_memory_does_not_grow_with_the_bag(bag):
    with recording(bag) as recorder:
        recorder.drive(250, shape=(250, 250))
    tracemalloc.start()
    try:
        imported(bag)
        assert tracemalloc.get_traced_memory()[1] < 15e6  # The frames are 47 MB.
    finally:
        tracemalloc.stop()
