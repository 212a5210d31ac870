import dataclasses

import numpy as np
import pytest

from vision_sls_bringup.deploy.doctor import Doctor, Heard
from vision_sls_sim.dice import Dice
from vision_sls_sim.scenery.lighting import Lighting

TIMES = 100 + np.arange(30) / 30


@pytest.fixture(scope="module")
def doctor():
    return Doctor("turtlebot")


@pytest.fixture(scope="module")
def healthy(rig):
    return Heard(
        camera="/a/image",
        cmd_vel="/a/cmd_vel",
        published={"/a/image": {"Image"}},
        taken={"/a/cmd_vel": {"Twist"}},
        frames=list(zip(TIMES + 0.03, TIMES, strict=True)),
        odometry=[(100.0, 8e6)],
        settings={"safety_override": "backup_only", "wheel_accel_limit": 900, "wheels_stop_threshold_sec": 0.5},
        picture=rig.world.capture(np.array([-1.6, 0.6, 0, 0, 0]), Lighting(), Dice(np.random.default_rng(0))),
    )


def fixes(doctor, heard):
    """Latency is left out, since it is this computer's."""
    return {each.check: each.fix for each in doctor.examine(heard) if each.fix and each.check != "perception latency"}


def test_a_healthy_robot_passes_whatever_its_bases_clock_says(doctor, healthy):
    assert fixes(doctor, healthy) == {}


@pytest.mark.parametrize(
    ("changes", "check", "fix"),
    [
        ({"taken": {}}, "base", "ROS_DOMAIN_ID"),
        ({"taken": {"/b/cmd_vel": {"Twist"}}}, "base", "namespace: /b"),
        ({"taken": {"/a/cmd_vel": {"Twist", "TwistStamped"}}}, "base", "twist:=stamped"),
        ({"settings": {"safety_override": "none"}}, "base's settings", "safety_override: backup_only"),
        ({"settings": {"wheel_accel_limit": 450}}, "base's settings", "wheel_accel_limit: 900"),
        ({"settings": {"wheels_stop_threshold_sec": 2.0}}, "base's settings", "wheels_stop_threshold_sec: 0.5"),
        ({"settings": {"wheels_stop_threshold_sec": 0.1}}, "base's settings", "wheels_stop_threshold_sec: 0.5"),
        ({"frames": []}, "camera", "Undock"),
        ({"frames": [], "published": {"/front/image": {"Image"}}}, "camera", "/front/image"),
        ({"frames": [], "published": {"/a/image": {"LaserScan"}}}, "camera", "carries LaserScan"),
        ({"frames": list(zip(TIMES[::10], TIMES[::10], strict=True))}, "frame rate", "needs a frame"),
        ({"frames": list(zip(TIMES, TIMES + 0.1, strict=True))}, "camera's clock", "chrony"),
        ({"picture": np.zeros((240, 320, 3), np.uint8)}, "frame shape", "train again"),
        ({"picture": None}, "frame shape", "rgb8"),
        ({"picture": np.zeros((250, 250, 3), np.uint8)}, "view", "lens"),
    ],
)
def test_each_trouble_has_its_fix(doctor, healthy, changes, check, fix):
    found = fixes(doctor, dataclasses.replace(healthy, **changes))
    assert list(found) == [check]
    assert fix in found[check]
