import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import problems
from vision_sls_core.formats.scenario_file import parse_scenario
from vision_sls_core.formats.sections import sensor_document
from vision_sls_core.maps.validity_grid import ValidityGrid
from vision_sls_core.util.errors import InputError


def blobs(random):
    valid = ndimage.gaussian_filter(random.normal(size=(20, 16, 12)), 2, mode="wrap") > -0.04
    return ValidityGrid(np.array([-1.0, -0.8]), 0.1, 2, valid)


def looked_up(cells, poses):
    i, j = np.floor((poses[:, :2] - cells.origin) / cells.size).astype(int).T
    k = np.floor((poses[:, 2] + np.pi) / (2 * np.pi) * 12).astype(int) % 12
    return (i >= 0) & (i < 20) & (j >= 0) & (j < 16) & cells.valid[i % 20, j % 16, k]


@given(st.integers(0, 10**6))
def test_a_corridor_is_valid_throughout_and_holds_any_tube_that_is(seed):
    random = np.random.default_rng(seed)
    cells, states = blobs(random), random.uniform([-1.3, -1, -9], [1.3, 1, 9], (30, 3))
    widths, lattice = (
        random.uniform(0, [0.3, 0.3, 1.0], (30, 3)),
        np.mgrid[1e-6 : 1 - 1e-6 : 15j, 1e-6 : 1 - 1e-6 : 15j, 1e-6 : 1 - 1e-6 : 15j].reshape(3, -1).T,
    )
    np.testing.assert_array_equal(cells.contains(states), looked_up(cells, states))
    for state, width, lower, upper in zip(states, widths, *cells.corridor(states, widths), strict=True):
        assert looked_up(cells, lower + lattice * (upper - lower)).all()
        holds = (lower <= state - width).all() and (state + width <= upper).all()
        assert holds == looked_up(cells, state + width * (2 * lattice - 1)).all()


def with_cells(cells, **changes):
    sensor = dataclasses.replace(problems.scenario("turtlebot").sensor, cells=cells)
    document = sensor_document(sensor)
    document["cells"] |= changes
    return parse_scenario(problems.text("turtlebot", observation=document))


def test_cells_survive_a_file():
    cells = blobs(np.random.default_rng(0))
    read = with_cells(cells).sensor.cells
    np.testing.assert_array_equal(read.valid, cells.valid)
    assert (read.origin.tolist(), read.size, read.heading) == ([-1, -0.8], 0.1, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"valid": "nonsense"}, "valid is damaged"),
        ({"shape": [20, 16, 13]}, "valid is damaged"),
        ({"shape": [9000, 9000, 12]}, "the limit is 8,000,000"),
        ({"heading": 5}, "heading must be a state"),
    ],
)
def test_damaged_cells_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        with_cells(blobs(np.random.default_rng(0)), **change)
