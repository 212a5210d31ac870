"""What happened on the way to one goal after another."""

import dataclasses
import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.plans.handover import Phase, Status
from vision_sls_core.plans.plan import Plan, load_plan
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.files import read_arrays, write_arrays
from vision_sls_sim.runs.simulation import Simulation
from vision_sls_sim.runs.trace import Trace

TOUR_FILE = "tour.npz"


@dataclass(frozen=True)
class Attempt:
    """A goal's x, y and heading, when it was given and answered, and why it failed, if it did."""

    goal: list[float]
    given_at: float
    ended_at: float
    reason: str


@dataclass(frozen=True, eq=False)
class Tour:
    """`whole` has the true states and every input. Each leg is a plan that was followed, and its part of that."""

    whole: Trace
    legs: list[tuple[Plan, Trace]]
    attempts: list[Attempt]

    def save(self, folder: Path) -> None:
        """Write it, to hand it from the simulator's node to `vision-sls run`."""
        self.whole.save(folder / "whole.npz")
        for number, (plan, _) in enumerate(self.legs):
            plan.save(folder / f"plan_{number}.npz")
        legs = [(trace.start_time, len(trace.inputs), trace.stop_reason) for _, trace in self.legs]
        attempts = [dataclasses.asdict(attempt) for attempt in self.attempts]
        write_arrays(folder / TOUR_FILE, {"legs": json.dumps(legs), "attempts": json.dumps(attempts)})

    @classmethod
    def load(cls, folder: Path) -> "Tour":
        """Read what `save` wrote."""
        arrays, whole = read_arrays(folder / TOUR_FILE, "tour"), Trace.load(folder / "whole.npz")
        legs, first = [], 0
        for number, (start_time, steps, stop_reason) in enumerate(json.loads(str(arrays["legs"]))):
            inputs, first = whole.inputs[first : first + steps], first + steps
            trace = dataclasses.replace(whole, start_time=start_time, inputs=inputs, stop_reason=stop_reason)
            legs.append((load_plan(folder / f"plan_{number}.npz"), trace))
        return cls(whole, legs, [Attempt(**each) for each in json.loads(str(arrays["attempts"]))])


@dataclass
class _Leg:
    start_time: float
    inputs: list[FloatArray] = dataclasses.field(default_factory=list)
    stop_reason: str = "another plan took over"


class TourRecorder:
    """Is told the goals, the plans and what the controller does."""

    def __init__(self, simulation: Simulation) -> None:
        self.plans: dict[int, Plan] = {}
        self.attempts: list[Attempt] = []
        self._simulation = simulation
        self._legs: dict[int, _Leg] = {}
        self._is_driving, self._at_rest_from = False, -math.inf

    def heard(self, time: float, status: Status, chosen: FloatArray | None) -> None:
        """The controller's status at this time, and its input if it drove a step."""
        was_driving, self._is_driving = self._is_driving, status.phase is Phase.DRIVING and not status.is_turning
        if status.is_turning:
            self._at_rest_from = time + self._simulation.scenario.dt + self._simulation.plant.braking_seconds
        if chosen is not None and self._is_driving:
            self._legs.setdefault(status.ticket, _Leg(time)).inputs.append(chosen)
        elif was_driving and (leg := self._legs.get(status.ticket)):
            del leg.inputs[status.step :]  # A step that was cut short does not count.
            leg.stop_reason, self._at_rest_from = status.reason, time + self._simulation.plant.braking_seconds

    def is_at_rest(self) -> bool:
        """Whether the robot has had its time to brake, and to show what it does after a fault."""
        return not self._is_driving and self._simulation.time >= max(self._at_rest_from, self._simulation.watch_until)

    def tour(self) -> Tour:
        """The run so far."""
        simulation, size = self._simulation, self._simulation.scenario.model.input_size
        legs = [(self.plans[ticket], leg, np.reshape(leg.inputs, (-1, size))) for ticket, leg in self._legs.items()]
        whole = Trace(
            simulation.history,
            simulation.plant.tick,
            legs[0][1].start_time if legs else 0.0,
            np.vstack([np.zeros((0, size)), *(inputs for *_, inputs in legs)]),
            next((attempt.reason for attempt in self.attempts if attempt.reason), ""),
            simulation.struck_at,
        )
        parts = [
            (plan, dataclasses.replace(whole, start_time=leg.start_time, inputs=inputs, stop_reason=leg.stop_reason))
            for plan, leg, inputs in legs
        ]
        return Tour(whole, parts, self.attempts)
