import dataclasses

import numpy as np
import pytest

from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.collect import collect
from vision_sls_core.formats.model_card import load_model_card
from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.dataset import load_dataset
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.scenery.meshes import sheet
from vision_sls_sim.scenery.renderer import Renderer
from vision_sls_sim.worlds import create_world, lens_of
from vision_sls_sim.worlds.home import LENSES, lens_named


def knowing(focal_length, folder):
    """The shipped scenario, with a card that states this lens, or none."""
    scenario = open_scenario("turtlebot")
    card = load_model_card(scenario.sensor.folder)
    camera = focal_length and card.encoder.camera.model_copy(update={"focal_length": focal_length})
    dataclasses.replace(card, encoder=card.encoder.model_copy(update={"camera": camera})).save(folder)
    return dataclasses.replace(scenario, sensor=load_model_card(folder).sensor)


@pytest.mark.parametrize("name", LENSES)
def test_the_picture_agrees_with_the_published_intrinsics(name):
    marker = sheet((2, 0.51, 0.29), (0, -0.22, 0), (0, 0, 0.22), np.full((4, 4, 3), (255, 0, 0), np.uint8))
    renderer = Renderer([marker])
    image = renderer.view(np.zeros(3), np.eye(3)[0], np.eye(3)[2], LENSES[name], Lighting())
    renderer.close()
    rows, columns = np.nonzero(image[..., 1] < 50)
    np.testing.assert_allclose([columns.mean(), rows.mean(), 1], LENSES[name].matrix @ (-0.2, -0.2, 1), atol=0.5)


def test_the_shipped_model_gets_the_lens_on_its_card():
    scenario = open_scenario("turtlebot")
    stated, simulated = load_model_card(scenario.sensor.folder).encoder.camera, LENSES[lens_of(scenario)].section
    np.testing.assert_allclose(simulated.focal_length + simulated.center, stated.focal_length + stated.center)


@pytest.mark.parametrize(
    ("focal_length", "name"), [([350.0, 350.0], "stock"), ([180.0, 330.0], "whole"), (None, "wide")]
)
def test_a_model_gets_the_nearest_lens(tmp_path, focal_length, name):
    assert lens_of(knowing(focal_length, tmp_path)) == name


def test_a_run_sees_what_was_collected_with_its_models_lens(tmp_path):
    collect(open_scenario("turtlebot"), 1, tmp_path / "data", seed=0, lens=lens_named("whole"))
    dataset = load_dataset(tmp_path / "data")
    with create_world(knowing(dataset.camera.focal_length, tmp_path)) as world:
        frame = world.capture(dataset.states[0], Lighting(), NoiseSampler(np.random.default_rng(0)))
    assert world.lens == LENSES["whole"]
    assert np.corrcoef(frame[..., 1].ravel(), dataset.frame(0)[..., 1].ravel())[0, 1] > 0.9


def test_a_lens_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(InputError, match="one of wide, stock, whole"):
        lens_named("fisheye")
    with pytest.raises(InputError, match="only a turtlebot"):
        collect(open_scenario("car"), 1, tmp_path / "data", seed=0, lens=LENSES["stock"])
