"""What happened in a run."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.files import read_arrays, write_arrays
from vision_sls_sim.simulation import Simulation

PLAN_FILE, TRACE_FILE = "plan.npz", "trace.npz"

# Seconds that a run goes on after its last step, so that the stop is judged too, and after a silent controller.
_BRAKING, _PATIENCE = 1.0, 10.0


@dataclass(frozen=True, eq=False)
class Trace:
    """The true state at every tick of the simulator's clock, and what the controller said that it did.

    `start_time` is that of step 0, and `inputs` has a row for each step that was driven. `stop_reason` is empty
    unless the controller gave up. The file is for handing a run from the simulator's node to `vision-sls run`.
    """

    states: FloatArray
    start_time: float
    inputs: FloatArray
    stop_reason: str

    def save(self, path: Path) -> None:
        """Write the trace."""
        write_arrays(path, vars(self))

    @classmethod
    def load(cls, path: Path) -> "Trace":
        """Read what `save` wrote."""
        arrays = read_arrays(path, "trace")
        return cls(arrays["states"], float(arrays["start_time"]), arrays["inputs"], str(arrays["stop_reason"]))


class Recorder:
    """Is told what the controller does in a simulation, and says when the run is over."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._times: list[float] = []
        self._inputs: list[FloatArray] = []
        self._over_at = math.inf
        self._stop_reason = ""
        self._has_ended = False

    def waited(self, reason: str) -> None:
        """The controller has a plan, and has not started."""
        self._over_at, self._stop_reason = min(self._over_at, self._simulation.time + _PATIENCE), reason

    def drove(self, time: float, chosen: FloatArray) -> None:
        """The controller drove a step."""
        self._times.append(time)
        self._inputs.append(chosen)
        self._over_at, self._stop_reason = time + _PATIENCE, "the controller fell silent"

    def ended(self, stop_reason: str) -> None:
        """The controller finished its plan, or gave up for this reason."""
        if not self._has_ended:
            self._has_ended, self._over_at, self._stop_reason = True, self._simulation.time + _BRAKING, stop_reason

    def is_over(self) -> bool:
        """Whether there is nothing more to see."""
        return self._simulation.time >= self._over_at

    def trace(self) -> Trace:
        """The run so far."""
        inputs = np.array(self._inputs).reshape(-1, self._simulation.scenario.model.input_size)
        return Trace(self._simulation.history, self._times[0] if self._times else 0.0, inputs, self._stop_reason)
