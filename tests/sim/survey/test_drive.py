import numpy as np
import pytest

from vision_sls_bringup.shipped import open_scenario
from vision_sls_core.util.errors import InputError
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.survey.drive import PERIOD, Survey
from vision_sls_sim.worlds.living_room import LivingRoom


def test_a_survey_ends_in_time_touches_nothing_and_looks_every_way_from_everywhere():
    survey = Survey.of(open_scenario("turtlebot", needs_model=False), 900)
    poses = np.array([base.pose.copy() for _, base in survey.drive(NoiseSampler(np.random.default_rng(0)))])
    assert 700 < len(poses) * PERIOD <= 900
    assert LivingRoom.clearances(poses[:, :2]).min() > 0
    seen = np.unique(np.c_[poses[:, :2] // 1.0, poses[:, 2] % (2 * np.pi) // (np.pi / 4)], axis=0)
    assert all((seen[:, :2] == (x, y)).all(axis=1).sum() == 8 for x in range(-2, 2) for y in range(-1, 1))


@pytest.mark.parametrize(("name", "seconds", "message"), [("turtlebot", 10, "at least"), ("car", 600, "Use `collect`")])
def test_a_survey_that_cannot_be_driven_is_refused(name, seconds, message):
    with pytest.raises(InputError, match=message):
        Survey.of(open_scenario(name, needs_model=False), seconds)
