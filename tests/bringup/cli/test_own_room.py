import json

import numpy as np
import pytest
import yaml

from commands import vision_sls
from frames import across_tube, try_frames
from vision_sls_bringup.shipped import open_scenario, scenario_path
from vision_sls_core.plans.plan import load_plan
from vision_sls_core.util.errors import InputError
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.survey.drive import PERIOD, Survey
from vision_sls_sim.worlds.living_room import LivingRoom

pytestmark = pytest.mark.training


def test_a_recording_leads_to_a_model_that_drives_the_robot_to_its_goal(tmp_path):
    document = yaml.safe_load(scenario_path("turtlebot").read_text()) | {
        "horizon": 20,
        "start": [-1.9, 0, 0, 0, 0],
        "goal": [-1.5, 0, 0, 0, 0],
        "observation": "model",
    }
    document["limits"]["state"] = {"lower": [-2.2, -0.4, -0.5, -0.05, -0.55], "upper": [-1.2, 0.4, 0.5, 0.24, 0.55]}
    document["limits"]["terminal"] = {"lower": [-1.8, -0.3, -0.4, -0.05, -0.2], "upper": [-1.2, 0.3, 0.4, 0.05, 0.2]}
    (tmp_path / "corner.yaml").write_text(yaml.safe_dump(document))

    def command(*arguments):
        return json.loads(vision_sls(*arguments, "--json", cwd=tmp_path).stdout)

    recorded = command("survey", "corner.yaml", "-o", "bag", "--minutes", 4, "--perfect")
    assert recorded["minutes"] <= 4
    imported = command("import", "bag", "-o", "data")
    assert (imported["pairs"], imported["warnings"], imported["map"]) == (recorded["frames"], [], "data/map.yaml")
    trained = command("train", "corner.yaml", "data", "-o", "model", "--coverage", 0.9, "--epochs", 30)
    assert trained["head"] == "scene-points"
    run = command("run", "corner.yaml", "--out", "run")
    assert (run["outcome"], run["guarantee"], run["steps_outside_tube"]) == ("reached", "certified", 0)

    random = np.random.default_rng(0)
    states = across_tube(load_plan(tmp_path / "run" / "plan.npz"), 200, random)
    tried = try_frames(open_scenario(str(tmp_path / "corner.yaml")), states, random)
    assert tried.coverage[0] >= 0.9
    assert tried.flagged.mean() < 0.05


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
