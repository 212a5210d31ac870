"""Scenarios for tests, as the plain documents that a user would write."""

import copy

import numpy as np
import yaml

from vision_sls_core.formats.scenario_file import parse_scenario


def _box(lower, upper):
    return {"lower": lower, "upper": upper}


def _costs(state, inputs, terminal, tube):
    return {
        "trajectory": {"state": state, "input": inputs, "terminal": terminal},
        "tube": {"state": tube, "input": tube, "terminal": tube},
    }


# A dark patch at (1.5, 0), on the straight line from start to goal.
_DARK_PATCH = {
    "states": [0, 1],
    "center": [1.5, 0.0],
    "scale": [1.5, 1.0],
    "powers": [[0, 0], [2, 0], [0, 2]],
    "coefficients": [0.09, -0.07, -0.09],
    "floor": 0.015,
}

_DOCUMENTS = {
    # The paper's light-dark problem.
    "single_integrator": {
        "dt": 0.2,
        "horizon": 20,
        "start": [0.0, 2.0],
        "goal": [0.0, 0.0],
        "limits": {"state": _box(-2.0, 5.0), "input": _box(-1.0, 1.0), "terminal": _box(-0.15, 0.15)},
        "uncertainty": {"initial": 0.05, "process_rate": 0.05},
        "cost": _costs(1.0, 1.0, 50.0, 1e4),
        "observation": {
            "matrix": np.eye(2).tolist(),
            "error_bound": {"states": [0], "center": [2.0], "powers": [[2]], "coefficients": [[0.02]]},
        },
    },
    "car": {
        "dt": 0.15,
        "horizon": 28,
        "start": [0.0, 0.0, 0.0, 0.0],
        "goal": [3.0, 0.0, 0.0, 0.0],
        "limits": {
            "state": _box([-2.0, -2.5, -7.0, -1.0], [5.0, 2.5, 7.0, 2.0]),
            "input": _box([-3.0, -4.0], [3.0, 4.0]),
            "terminal": _box([2.7, -0.3, -7.0, -0.5], [3.3, 0.3, 7.0, 0.5]),
        },
        "obstacles": [{"center": [1.5, -0.9], "radius": 0.3}],
        "uncertainty": {"initial": 0.005, "process_rate": 0.01},
        "cost": _costs([1.0, 1.0, 0.0, 0.0], 0.5, [100.0, 100.0, 0.0, 10.0], 1e5),
        "observation": {"matrix": np.eye(3, 4).tolist(), "error_bound": _DARK_PATCH},
    },
    "turtlebot": {
        "dt": 0.2,
        "horizon": 40,
        "start": [0.0, 0.0, 0.0, 0.0, 0.0],
        "goal": [1.2, 0.2, 0.0, 0.0, 0.0],
        "limits": {
            "state": _box([-3.0, -3.0, -7.0, -0.1, -0.55], [3.0, 3.0, 7.0, 0.24, 0.55]),
            "input": _box([-0.15, -0.4], [0.15, 0.4]),
            "terminal": _box([0.9, -0.1, -1.0, -0.1, -0.3], [1.5, 0.5, 1.0, 0.1, 0.3]),
        },
        "robot_radius": 0.175,
        "obstacles": [{"center": [0.6, -0.3], "radius": 0.1}],
        "uncertainty": {"initial": [0.02, 0.02, 0.03, 1e-4, 1e-4], "process_rate": [0.01, 0.01, 0.02, 1e-4, 1e-4]},
        "cost": _costs([1.0, 1.0, 0.0, 0.1, 0.1], 1.0, [30.0, 30.0, 3.0, 10.0, 10.0], 1e4),
        "observation": {"matrix": np.eye(3, 5).tolist(), "error_bound": 0.03},
    },
    "f1tenth": {
        "dt": 0.1,
        "horizon": 30,
        "start": [0.0, 0.0, 0.0],
        "goal": [3.0, 0.0, 0.0],
        "limits": {
            "state": _box([-2.0, -2.5, -7.0], [5.0, 2.5, 7.0]),
            "input": _box([0.0, -0.41], [2.5, 0.41]),
            "terminal": _box([2.7, -0.3, -1.0], [3.3, 0.3, 1.0]),
        },
        "robot_radius": 0.1,
        "obstacles": [{"vertices": [[1.2, -1.0], [1.8, -1.0], [1.6, 0.0], [1.4, 0.0]]}],
        "uncertainty": {"initial": 0.01, "process_rate": 0.02},
        "cost": _costs(0.1, 1.0, 100.0, 1e4),
        "observation": {"matrix": np.eye(3).tolist(), "error_bound": 0.02},
    },
    "quadrotor": {
        "dt": 0.15,
        "horizon": 20,
        "start": [0.0, 0.0, 1.0] + [0.0] * 7,
        "goal": [2.0, 0.3, 1.3] + [0.0] * 7,
        "limits": {
            "state": _box([-5.0, -5.0, 0.0] + [-5.0] * 3 + [-0.8] * 2 + [-8.0] * 2, [5.0] * 6 + [0.8] * 2 + [8.0] * 2),
            "input": _box([-2.0, -2.0, 0.0], [2.0, 2.0, 30.0]),
            "terminal": _box([1.7, 0.0, 1.0] + [-1.0] * 7, [2.3, 0.6, 1.6] + [1.0] * 7),
        },
        "obstacles": [{"center": [1.0, 0.1], "radius": 0.2}],
        "uncertainty": {"initial": 0.005, "process_rate": 0.01},
        "cost": _costs([1.0] * 8 + [0.0] * 2, [1.0, 1.0, 0.1], [50.0] * 3 + [5.0] * 7, 1e4),
        "observation": {"matrix": np.eye(10)[[0, 1, 2, 6, 7]].tolist(), "error_bound": 0.02},
    },
}
MODELS = tuple(_DOCUMENTS)
_PRESET = {"robot": "turtlebot4", "observation": {"selects": [0, 1, 2], "error_bound": [0.045, 0.045, 0.02]}}
POLYNOMIALS = {name: _DARK_PATCH | {"coefficients": [0.04, -0.02, -0.03]} for name in MODELS}


def document(model, /, **changes):
    """A scenario for this model. `a__b=1` sets the key a.b, and None removes a key.

    `turtlebot4` is that robot's preset, with a sensor and nothing else.
    """
    result = copy.deepcopy(_PRESET if model == "turtlebot4" else {"model": model} | _DOCUMENTS[model])
    for path, value in changes.items():
        *parents, key = path.split("__")
        section = result
        for parent in parents:
            section = section.setdefault(parent, {})
        section[key] = copy.deepcopy(value)
        if value is None:
            del section[key]
    return result


def text(model, /, **changes):
    return yaml.safe_dump(document(model, **changes), sort_keys=False, default_flow_style=None)


def scenario(model, /, **changes):
    return parse_scenario(text(model, **changes))


def random_scenario(seed):
    """Any model and options, with random ends, obstacles and noise. Some have no plan."""
    random = np.random.default_rng(seed)
    model = MODELS[seed % len(MODELS)]
    base = document(model)
    loudness = random.choice([0.0, 0.3, 1.0, 1.0, 2.5])
    changes = {
        "integrator": str(random.choice(["rk4", "euler"])) if model != "quadrotor" else "rk4",
        "obstacle_check": str(random.choice(["segments", "samples"])),
        "uncertainty__set": str(random.choice(["box", "ball"])),
        "uncertainty__linearization": str(random.choice(["bounded", "bounded", "ignored"])),
        "uncertainty__initial": (loudness * np.array(base["uncertainty"]["initial"])).tolist(),
        "uncertainty__process_rate": (loudness * np.array(base["uncertainty"]["process_rate"])).tolist(),
        "observation__error_bound": POLYNOMIALS[model] if random.random() < 0.4 else float(0.03 * loudness),
    }
    if random.random() < 0.3:
        changes["limits__terminal"] = None
    start, goal = np.array(base["start"]), np.array(base["goal"])
    length = np.linalg.norm(goal[:2] - start[:2])
    start[:2] += length * random.uniform(-0.15, 0.15, 2)
    goal[:2] += length * random.uniform(-0.15, 0.15, 2)
    if model in ("car", "turtlebot", "f1tenth"):
        start[2] = random.uniform(-1, 1) * (np.pi if model == "car" else 0.6)
    middle = (start[:2] + goal[:2]) / 2
    discs = [[*(middle + length * random.uniform(-0.5, 0.5, 2)), length * random.uniform(0, 0.12)] for _ in range(7)]
    for index in np.flatnonzero(random.random(7) < 0.3):
        corners = np.exp(1j * np.sort(random.uniform(0, 2 * np.pi, random.integers(2, 7)))).view(float).reshape(-1, 2)
        discs[index] = discs[index][:2] + discs[index][2] * corners * (2, 1)
    return scenario(model, **changes).changed(start, goal, discs[: random.choice([0, 1, 2, 3, 7])])
