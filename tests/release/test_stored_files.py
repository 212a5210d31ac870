"""Files that a release wrote, and what it read from them. Every later release has to read the same."""

import json
from pathlib import Path

import numpy as np
import pytest

import vision_sls
from adversary import broken_promises
from vision_sls_perception.data.dataset import load_dataset


@pytest.fixture(params=sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def expected(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def test_the_scenario_opens_with_its_model_and_has_a_plan(folder, expected):
    scenario = vision_sls.load_scenario(folder / "scenario.yaml")
    assert scenario.sensor.fingerprint == expected["fingerprint"]
    assert broken_promises(vision_sls.solve(scenario).plan) == []


def test_the_plan_verifies_and_gives_the_same_inputs(folder, expected):
    plan = vision_sls.load_plan(folder / "plan.npz")
    assert (plan.guarantee, plan.scenario.sensor.fingerprint) == ("certified", expected["fingerprint"])
    assert vision_sls.verify(plan).min_margin == pytest.approx(expected["min_margin"], abs=1e-8)
    policy = vision_sls.Policy(plan)
    inputs = [policy.step(), *(policy.step(state[:3] + 0.01) for state in plan.states[:3])]
    np.testing.assert_allclose(inputs, expected["inputs"], atol=1e-12)


def test_the_dataset_opens_whole(folder, expected):
    dataset = load_dataset(folder / "dataset")
    assert dataset.state_names == ("x", "y", "heading")
    for name in ("states", "stamps", "mount"):
        np.testing.assert_array_equal(getattr(dataset, name), expected[name])
    assert (dataset.camera.focal_length, list(dataset.sources)) == (expected["focal_length"], expected["sources"])
    assert [int(dataset.frame(index)[..., 0].sum()) for index in range(len(dataset))] == expected["red_sums"]


def test_the_model_sees_the_same_in_the_datasets_frames(folder, expected):
    dataset, encoder = load_dataset(folder / "dataset"), vision_sls.load_encoder(folder / "model")
    seen = [encoder.observe(dataset.frame(index)) for index in range(len(dataset))]
    assert not any(each.is_flagged for each in seen)
    np.testing.assert_allclose([each.values for each in seen], expected["observations"], atol=1e-3)
    np.testing.assert_allclose([each.values for each in seen], dataset.states, atol=0.1)
