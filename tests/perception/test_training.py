import json

import numpy as np
import pytest
import torch
import transformers
import yaml
from vision_sls_perception.training.network import fit_head

import problems
from commands import vision_sls
from vision_sls_bringup.collect import collect
from vision_sls_bringup.shipped import open_scenario
from vision_sls_core.errors import InputError
from vision_sls_core.progress import silent
from vision_sls_perception.certifying import split
from vision_sls_perception.dataset import load_dataset
from vision_sls_perception.encoder import Encoder
from vision_sls_perception.preprocessing import prepare
from vision_sls_perception.training.backbone import Backbone
from vision_sls_perception.training.export import export
from vision_sls_perception.training.features import SIZES, encode
from vision_sls_perception.training.readout import Readout

BACKBONE = "facebook/dinov2-small"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A scenario for one corner of the room, whose model does not exist yet, and a dataset for it."""
    folder = tmp_path_factory.mktemp("training")
    corner = {"lower": [-2.0, -1.0, -0.4, -0.1, -0.5], "upper": [-1.0, 0.0, 0.4, 0.2, 0.5]}
    document = problems.document("turtlebot", limits__state=corner, observation="mine")
    (folder / "corner.yaml").write_text(yaml.safe_dump(document))
    result = vision_sls("collect", "corner.yaml", "-o", "data", "--frames", 500, "--json", cwd=folder)
    assert json.loads(result.stdout)["pairs"] == 500
    return folder


def test_collect_and_train_make_a_model_that_a_scenario_can_name(folder):
    arguments = ("train", "corner.yaml", "data", "-o", "mine", "--coverage", 0.9, "--epochs", 400, "--json")
    report = json.loads(vision_sls(*arguments, cwd=folder).stdout)
    assert report["coverage_interval"][1] >= 0.9
    assert max(report["mean_bound"]) < 0.25  # A guess of the middle would need 0.5.
    region = open_scenario(str(folder / "corner.yaml")).sensor.region
    np.testing.assert_allclose([region.lower[:3], region.upper[:3]], [[-2, -1, -0.4], [-1, 0, 0.4]], atol=0.1)

    before = (folder / "mine" / "model.yaml").read_bytes()
    assert "already exists" in vision_sls(*arguments, cwd=folder, status=2).stderr
    assert (folder / "mine" / "model.yaml").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "shown", "learns_matrix"),
    [
        ("turtlebot", [0, 1, 2], False),
        ("car", [0, 1, 2], True),
        ("quadrotor", [0, 1, 2, 6, 7], True),
        ("f1tenth", [0, 1, 2], False),
    ],
)
def test_onnx_matches_torch(tmp_path, name, shown, learns_matrix):
    scenario = open_scenario(name, needs_model=False)
    collect(scenario, 42, tmp_path / "data", seed=0)
    dataset = load_dataset(tmp_path / "data")
    fixed, features = encode(dataset, range(32), BACKBONE, silent)
    readout = Readout(scenario, shown, dataset.states, learns_matrix)
    network = torch.nn.Sequential(*fixed, *fit_head(dataset, features, readout, 50, silent))
    backbone, size = (BACKBONE, SIZES[dataset.view][1]) if fixed else ("", 0)
    encoder = Encoder(tmp_path, export(network, backbone, size, dataset.frame(0), tmp_path))
    frames = [dataset.frame(index) for index in range(32, 42)]
    with torch.no_grad():
        expected = network(torch.from_numpy(np.stack([prepare(frame, size) for frame in frames]))).numpy()
    assert expected.std(axis=0).min() > 1e-3
    np.testing.assert_allclose([encoder.observe(frame) for frame in frames], expected, atol=1e-4)


def test_a_learned_matrix_is_refused_for_a_full_turn():
    states = np.random.default_rng(0).uniform(-3, 3, (500, 3))
    with pytest.raises(InputError, match="cannot wrap"):
        Readout(open_scenario("car", needs_model=False), [0, 1, 2], states, learns_matrix=True)


def test_our_first_blocks_are_those_of_the_whole_dinov2():
    pixels = torch.randn(2, 3, 112, 112, generator=torch.Generator().manual_seed(0))
    with torch.no_grad():
        whole = transformers.AutoModel.from_pretrained(BACKBONE)(pixels, output_hidden_states=True).hidden_states[4]
    expected = torch.nn.functional.layer_norm(whole[:, 1:], (384,))
    np.testing.assert_allclose(Backbone(BACKBONE, 4, 112)(pixels), expected, atol=1e-3)


@pytest.mark.parametrize("count", [897, 1000, 40_000])
def test_the_splits_share_no_frame_and_lose_none(count):
    parts = split(count, 0.99)
    assert [index for part in parts for index in part] == list(range(count))
    assert len(parts[2]) >= 299


def test_a_small_dataset_is_refused_with_the_number_needed():
    with pytest.raises(InputError, match="needs at least 897"):
        split(896, 0.99)


def test_a_damaged_frame_is_named(folder, tmp_path):
    (tmp_path / "frames").mkdir()
    (tmp_path / "index.npz").write_bytes((folder / "data" / "index.npz").read_bytes())
    (tmp_path / "frames" / "000000.png").write_bytes(b"no picture")
    for index, message in ((0, "000000.png: is damaged"), (1, "000001.png: cannot be read")):
        with pytest.raises(InputError, match=message):
            load_dataset(tmp_path).frame(index)
