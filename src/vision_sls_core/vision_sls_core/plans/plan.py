"""A plan, and its file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.formats.scenario_file import format_scenario, parse_scenario
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError, reading
from vision_sls_core.util.files import check_format, read_arrays, write_arrays

FORMAT = 1
_GUARANTEES = ("certified", "linearised", "none")
ARRAYS = ("states", "inputs", "gains", "state_tube", "input_tube")


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory, the feedback that follows it, and tubes that hold every run.

    With `y[j] = C x[j] + error`, the policy is `u[k] = inputs[k] + sum(gains[k, j] @ (y[j] - C @ states[j]))`
    over j < k. `guarantee` says what the tubes hold: runs of the nonlinear model (`certified`), runs of its
    linearisation (`linearised`), or nothing (`none`).
    """

    scenario: Scenario
    guarantee: str
    states: FloatArray
    inputs: FloatArray
    gains: FloatArray
    state_tube: FloatArray
    input_tube: FloatArray

    def __post_init__(self) -> None:
        if self.guarantee not in _GUARANTEES:
            raise InputError(f"guarantee is {self.guarantee[:40]!r}, but must be one of {', '.join(_GUARANTEES)}.")
        for name, shape in array_shapes(self.scenario).items():
            array = getattr(self, name)
            if array.shape != shape:
                raise InputError(f"{name} has shape {array.shape}, but the plan's scenario needs {shape}.")
            if array.dtype != np.float64 or not np.isfinite(array).all():
                raise InputError(f"{name} must hold finite 64-bit numbers.")

    def save(self, path: Path | str) -> None:
        """Write the plan as an `.npz` file, atomically."""
        texts = {"format": FORMAT, "scenario": format_scenario(self.scenario), "guarantee": self.guarantee}
        write_arrays(Path(path), texts | {name: getattr(self, name) for name in ARRAYS})


def load_plan(path: Path | str) -> Plan:
    """Read a plan. This checks its form: `verify` checks its promises."""
    arrays = read_arrays(Path(path), "plan")
    with reading(path):
        check_format(arrays.get("format"), FORMAT)
        for name in ("scenario", "guarantee", *ARRAYS):
            if name not in arrays:
                raise InputError(f"is damaged, or is not a plan: {name} is missing.")
        with reading("scenario"):
            scenario = parse_scenario(str(arrays["scenario"]))
        return Plan(scenario, str(arrays["guarantee"]), **{name: arrays[name] for name in ARRAYS})


def array_shapes(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    """The shape of each of a plan's arrays."""
    T, nx, nu = scenario.horizon, scenario.model.state_size, scenario.model.input_size
    gains = (T, T, nu, len(scenario.sensor.matrix))
    return dict(zip(ARRAYS, [(T + 1, nx), (T, nu), gains, (T + 1, nx), (T, nu)], strict=True))


def guarantee_of(scenario: Scenario) -> str:
    """What a certificate for this scenario proves."""
    return "certified" if scenario.bounds_linearization else "linearised"


def points_of(states: FloatArray, inputs: FloatArray) -> FloatArray:
    """Each step's state and input side by side, shape (T + 1, nx + nu). The last input is zero."""
    return np.hstack([states, np.vstack([inputs, np.zeros_like(inputs[:1])])])
