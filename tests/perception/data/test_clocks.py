import numpy as np
import pytest

from drives import FRAMES, TICKS, Drive, Imported, compose, correction, imported, weave, wheels
from vision_sls_core.util.errors import InputError


def stepped(t):
    """A localiser that corrects twice a second, and repeats itself between."""
    update = np.floor(2 * t + 1e-6)
    return correction(0) + 0.03 * np.array([np.sin(3 * update), np.cos(5 * update), 0.3 * np.sin(7 * update)])


def localised(t):
    return compose(stepped(t), wheels(t))


def nav2(**timing):
    return Drive().camera().edge("odom", "base_link", wheels).edge("map", "odom", stepped, TICKS[::2], **timing)


@pytest.mark.parametrize(("lead", "name"), [(0.0, "a.mcap"), (0.1, "a.bag"), (1.0, "a.db3"), (3.0, "a.mcap")])
def test_a_correction_applies_from_when_it_was_found(tmp_path, lead, name):
    imported(tmp_path, nav2(skew=lead), name).assert_clean(localised)


def test_a_simulation_that_runs_slowly_on_the_wall_clock_has_the_same_lead(tmp_path):
    bag = nav2(skew=1.0).write(tmp_path / "a.mcap", epoch=0, clock=lambda t: 1.7e9 + 2.5 * t)
    Imported(tmp_path, bag).assert_clean(localised)


@pytest.mark.parametrize("delay", [0.25, 1.0])
def test_the_localisers_own_poses_give_the_lead_that_its_delay_hides(tmp_path, delay):
    drive = nav2(skew=1.0, delay=delay).poses(localised, "/amcl_pose", TICKS[::10], delay=delay)
    imported(tmp_path, drive).assert_clean(localised)


def test_a_correction_that_is_sent_again_under_one_stamp_is_no_contradiction(tmp_path):
    drive = Drive().camera().edge("odom", "base_link", wheels)
    for delay in (0.0, 0.02, 0.04, 0.06, 0.08):
        drive.edge("map", "odom", stepped, TICKS[::2], skew=0.2, delay=delay)
    imported(tmp_path, drive).assert_clean(localised)


@pytest.mark.parametrize(
    ("frames", "poses", "words"),
    [
        (lambda t: 0.09, 0.0, "0.06 s ahead of"),
        (lambda t: -0.3, 0.0, "0.33 s behind"),
        (lambda t: 0.0, 0.06, "0.09 s behind"),
        (lambda t: 0.0, -0.3, "0.27 s ahead of"),
        (lambda t: 0.2 * (t > 5), 0.0, "% of the pairs"),
        (lambda t: -0.05 * t, 0.0, "% of the pairs"),
    ],
)
def test_a_skew_under_a_second_is_warned_of(tmp_path, frames, poses, words):
    imported(tmp_path, Drive().camera(skew=frames).poses(skew=poses)).assert_warns("Clock skew", words)


@pytest.mark.parametrize("clock", [lambda t: t - 0.4, lambda t: t + 900, lambda t: np.floor(10 * t) / 10])
def test_neither_a_delay_nor_the_recorders_clock_is_a_skew(tmp_path, clock):
    found = Imported(tmp_path, Drive().camera(delay=0.1).poses(delay=0.005).write(tmp_path / "a.mcap", clock=clock))
    found.assert_clean()
    assert "after their poses" in found.dataset.sources[0]


def test_a_localiser_on_another_clock_is_warned_of(tmp_path):
    imported(tmp_path, Drive().camera().localiser(skew=-2.0)).assert_warns("TF's map to odom is 2.0 s behind")


def test_odometry_on_another_clock_is_not_kept(tmp_path):
    found = imported(tmp_path, Drive().camera().poses().odometry(skew=-0.5))
    found.assert_warns("odometry was not kept", "0.50 s behind")
    assert found.dataset.odometry is None


def test_frames_in_a_second_that_the_clocks_went_through_twice_are_skipped(tmp_path):
    drive = Drive().camera(skew=lambda t: -1.0 * (t > 4)).poses(times=TICKS[:80]).poses(times=TICKS[80:], skew=-1.0)
    found = imported(tmp_path, drive)
    found.assert_warns("jump back once")
    assert len(found.dataset) == len(FRAMES) - 8
    assert found.errors(lambda t: weave(t + (t > 3.5))).max() < 0.002


def test_poses_without_stamps_are_refused(tmp_path):
    drive = Drive().camera()
    for t in TICKS:
        drive.poses(times=[t], skew=-t)
    with pytest.raises(InputError, match="Every pose of /mocap has the same stamp"):
        imported(tmp_path, drive)
