import shutil

import pytest

from drives import FRAMES, Drive, Imported, compose, inverse, weave, wheels

AXLE = (-0.2, 0, 0)


@pytest.fixture(scope="module")
def drive():
    """Its poses are right only with its static transforms, which come once."""
    drive = Drive().camera().static("base_footprint", "base_link", AXLE, 0.0)
    return drive.localiser("base_footprint", lambda t: compose(wheels(t), inverse(AXLE)), skew=1.0)


def split(drive, folder, scheme, **clock):
    return [
        drive.write(folder / scheme.format(part + 8, 9 - part), 2 * part, 2 * part + 2.0 + (part == 3), **clock)
        for part in range(4)
    ]


@pytest.mark.parametrize(
    "scheme",
    ["{0}_flat_2031_01_02-03_04_0{1}.mcap", "flat_2031-01-02-03-04-0{1}_{0}.bag", "flat.part{0}.db3", "{1}/flat.mcap"],
)
def test_parts_are_one_recording_whatever_their_names(tmp_path, drive, scheme):
    Imported(tmp_path, *sorted(split(drive, tmp_path / "bags", scheme))).assert_clean()


def test_the_parts_after_a_missing_one_keep_the_static_transforms(tmp_path):
    drive = Drive().camera().odometry(lambda t: compose(weave(t), inverse(AXLE)), frame="map", child="base_footprint")
    parts = split(drive.static("base_footprint", "base_link", AXLE, 0.0), tmp_path / "bags", "{0}_flat.mcap")
    Imported(tmp_path, parts[0], parts[3]).assert_clean(pairs=12)


def test_split_runs_that_both_begin_at_zero_stay_apart(tmp_path, drive):
    def other(t):
        return compose((1, 1, 1), weave(t))

    split(drive, tmp_path / "bags", "run_1_{0}.bag", epoch=0)
    split(Drive().camera(seed=100).poses(other), tmp_path / "bags", "run_2_{0}.bag", epoch=0)
    found = Imported(tmp_path, tmp_path / "bags")
    assert found.dataset.recordings.tolist() == [0] * len(FRAMES) + [1] * len(FRAMES)
    assert max(found.errors()[: len(FRAMES)].max(), found.errors(other)[len(FRAMES) :].max()) < 0.002
    assert not found.warnings


def test_simulated_runs_that_follow_each_other_on_the_wall_clock_stay_apart(tmp_path, drive):
    drive.write(tmp_path / "bags/run_1.mcap", epoch=0, clock=lambda t: 1.7e9 + t)
    Drive().camera(seed=100).localiser().write(tmp_path / "bags/run_2.mcap", epoch=0, clock=lambda t: 1.7e9 + 9 + t)
    Imported(tmp_path, tmp_path / "bags").assert_clean(pairs=2 * len(FRAMES))


def test_a_simulation_that_repeats_itself_is_two_runs_and_is_warned_of(tmp_path, drive):
    found = Imported(tmp_path, *(drive.write(tmp_path / f"run_{run}.bag", epoch=0) for run in (1, 2)))
    assert len(found.dataset) == 2 * len(FRAMES)
    found.assert_warns("imported twice")


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("flat.orig.bag", {}),
        ("flat.orig.bag", {"epoch": 0}),
        ("flat (1).bag", {}),
        ("flat.mcap", {"epoch": 0}),
        ("a_start.bag", {"end": 5}),
        ("excerpt.db3", {"end": 5}),
    ],
)
def test_a_copy_beside_its_bag_adds_nothing(tmp_path, drive, name, clock):
    drive.write(tmp_path / "bags/flat.bag", **(clock if "epoch" in clock else {}))
    drive.write(tmp_path / "bags" / name, **clock)
    Imported(tmp_path, tmp_path / "bags").assert_clean()


def test_a_backup_of_one_part_adds_nothing(tmp_path, drive):
    parts = split(drive, tmp_path / "bags", "flat_{0}.bag")
    shutil.copy(parts[2], parts[2].with_suffix(".orig.bag"))
    found = Imported(tmp_path, tmp_path / "bags")
    found.assert_clean()
    assert "without the copy flat_10.orig.bag" in found.dataset.sources[0]


def test_two_recorders_at_once_make_one_recording(tmp_path):
    Imported(
        tmp_path, Drive().camera().write(tmp_path / "camera.mcap"), Drive().poses().write(tmp_path / "mocap.bag")
    ).assert_clean()
