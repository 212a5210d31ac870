import numpy as np
import pytest
import yaml
from PIL import Image

import problems
from floors import cluttered
from vision_sls_core.formats.map_file import load_map, save_map
from vision_sls_core.formats.scenario_file import format_scenario, load_scenario, parse_scenario
from vision_sls_core.util.errors import InputError

GREYS = np.array([[254, 0, 205, 255], [128, 254, 254, 0], [254, 254, 0, 254]], np.uint8)
FREE = [[True, True, False, True], [False, True, True, False], [True, False, False, True]]
KEYS = {"resolution": 0.05, "origin": [-1.0, 2.0, 0.0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}


def saved(folder, content=GREYS, name="map.pgm", **changes):
    if isinstance(content, bytes):
        (folder / name).write_bytes(content)
    else:
        (content if isinstance(content, Image.Image) else Image.fromarray(content)).save(folder / name)
    keys = {key: value for key, value in ({"image": name} | KEYS | changes).items() if value is not None}
    (path := (folder / name).with_suffix(".yaml")).write_text(yaml.safe_dump(keys))
    return path


def opened(folder, **changes):
    (folder / "scenario.yaml").write_text(problems.text("turtlebot4", **changes))
    return load_scenario(folder / "scenario.yaml")


@pytest.mark.parametrize(
    "way",
    [
        {},
        {"name": "map.bmp"},
        {"name": "map.png", "content": Image.fromarray(GREYS).convert("RGB")},
        {"name": "map.png", "content": Image.fromarray(GREYS).convert("P")},
        {"name": "map.png", "content": Image.fromarray(GREYS > 250)},
        {"name": "map.png", "content": GREYS.astype(np.uint16) * 257},
        {"content": b"P5\n4 3\n65535\n" + (GREYS.astype(np.uint16) * 257).astype(">u2").tobytes()},
        {"content": b"P2\n# CREATOR: GIMP\n4 3\n255\n" + " ".join(map(str, GREYS.ravel())).encode() + b"\n"},
        {"content": b"P5\n4 3\n15\n" + np.where(GREYS > 250, 15, 9).astype(np.uint8).tobytes()},
        {
            "name": "map.png",
            "content": np.dstack([0 * GREYS + 255, np.where(GREYS > 250, 255, GREYS)]),
            "mode": "scale",
        },
        {"content": 255 - GREYS, "negate": True},
        {"content": np.select([GREYS > 250, GREYS > 200], [0, 255], 20).astype(np.uint8), "mode": "Raw"},
        {"image": "/home/someone else/maps/map.pgm"},
        {"image": "C:\\maps\\map.pgm"},
        {"origin": [-1.0, 2.0, "-nan"], "made_by": "another tool"},
    ],
)
def test_each_way_to_save_a_map_gives_the_same_cells(tmp_path, way):
    grid = load_map(saved(tmp_path, **way))
    assert (grid.free.tolist(), grid.resolution, grid.origin) == (FREE, 0.05, (-1.0, 2.0, 0.0))


def test_unexplored_grey_that_nav2_would_drive_on_is_mentioned_once(tmp_path, caplog):
    for path in [saved(tmp_path, name="strict.pgm", free_thresh=0.196), saved(tmp_path)] * 2:
        load_map(path)
    assert ["map.yaml: grey 205 means unexplored" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("way", "message"),
    [
        ({"resolution": None}, "resolution is missing"),
        ({"resolution": 0}, "resolution is 0"),
        ({"origin": [0, 0]}, "origin is a list"),
        ({"free_thresh": 25}, "free_thresh is 25"),
        ({"mode": "binary"}, "mode is binary"),
        ({"image": "other.pgm"}, "other.pgm, but there is no such file"),
        ({"content": b"P5\n4 3\n255\nabc"}, "map.pgm cannot be read"),
        ({"content": 0 * GREYS}, "has no free cell"),
        # Only the header is there, so these are refused before any cell is read.
        ({"content": b"P5\n5001 5000\n255\n"}, "5001 by 5000 cells, and the limit is 25,000,000"),
        ({"content": b"P5\n12000 12000\n255\n"}, "the limit is 25,000,000"),
        ({"content": b"P5\n90000 90000\n255\n"}, "the limit is 25,000,000"),
    ],
)
def test_a_bad_map_is_refused_by_name(tmp_path, way, message):
    saved(tmp_path, **way)
    with pytest.raises(InputError, match=rf"scenario\.yaml: map: .*map\.yaml: .*{message}"):
        opened(tmp_path, map="map.yaml")


def test_a_mask_keeps_the_robot_out_of_its_occupied_cells_alone(tmp_path):
    saved(tmp_path, np.full((4, 6), 254, np.uint8))
    saved(tmp_path, np.array([[0, 205], [254, 254]], np.uint8), "stairs.pgm", resolution=0.1)
    layer = np.array([[(0, 0, 0, 0), (255, 0, 0, 255)]], np.uint8)
    saved(tmp_path, layer, "rug.png", origin=[-0.8, 2.0, 0.0], mode="scale")
    grid = opened(tmp_path, map="map.yaml", keepout=["stairs.yaml", "rug.yaml"]).map
    assert np.argwhere(~grid.free).tolist() == [[0, 5], [2, 0], [2, 1], [3, 0], [3, 1]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"map": "map.pgm"}, r"Name its YAML file, such as map\.yaml"),
        ({"keepout": "map.yaml"}, "map is missing"),
        ({"map": "map.yaml", "keepout": "map.yaml"}, "keeps the robot out of nowhere"),
        ({"map": {"resolution": 1, "origin": [0, 0, 0], "shape": [9, 9], "free": "AAAA"}}, r"map\.free is damaged"),
    ],
)
def test_keys_that_would_keep_the_robot_from_nothing_are_refused(tmp_path, keys, message):
    saved(tmp_path, GREYS.clip(128))
    with pytest.raises(InputError, match=message):
        opened(tmp_path, **keys)


def test_a_map_is_the_same_after_saving_and_in_a_scenarios_text(tmp_path):
    grid = cluttered(np.random.default_rng(0))
    save_map(grid, tmp_path / "floor.yaml")
    again = parse_scenario(format_scenario(opened(tmp_path, map="floor.yaml"))).map
    assert (again.free.tolist(), again.resolution, again.origin) == (grid.free.tolist(), grid.resolution, grid.origin)
    with pytest.raises(InputError, match="not be the name of a file"):
        parse_scenario(problems.text("turtlebot4", map=str(tmp_path / "floor.yaml")))
