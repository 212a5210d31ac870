"""Runs in one process: the objects that the nodes wrap, on the simulator's clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vision_sls_controller.execution.controller import Controller
from vision_sls_core.arrays import FloatArray
from vision_sls_core.handover import Phase
from vision_sls_core.model_card import load_model_card
from vision_sls_core.plan import Plan
from vision_sls_core.progress import Progress, silent
from vision_sls_core.scenario import Scenario
from vision_sls_perception.calibration import observation_errors
from vision_sls_perception.encoder import Encoder, Observation
from vision_sls_sim.faults import Fault
from vision_sls_sim.simulation import Frame, Simulation
from vision_sls_sim.trace import Recorder, Trace
from vision_sls_sim.worlds import create_world

PERCEPTION_SHARE = 0.85
"""The share of a step that a frame is taken to keep perception busy: 0.17 s at 5 Hz, as on a slow computer."""


@dataclass(frozen=True, eq=False)
class Drive:
    """A run, whether each observed frame's error was within the bound, and the steps that had no frame."""

    trace: Trace
    within_bound: list[bool]
    missed: list[int]


class Rig:
    """A scenario's world and its perception, set up once for any number of runs. `close` it, or use `with`."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, folder = scenario, scenario.sensor.folder
        self.encoder = Encoder.load(folder) if folder else None
        # The scenario's bound has the allowance for timing in it. A frame is held to the model's own.
        self._bound = (load_model_card(folder).sensor if folder else scenario.sensor).error_bound
        self.world = create_world(scenario)
        self._controller: Controller | None = None

    def drive(
        self,
        plan: Plan,
        seed: int | Sequence[int],
        corners: bool = False,
        progress: Progress = silent,
        fault: Fault | None = None,
    ) -> Drive:
        """Follow a plan from the sensor alone. The same seed gives the same run."""
        if self._controller is None or self._controller.plan is not plan:
            self._controller = Controller(plan, weakest="none")
        controller, simulation = self._controller, Simulation(plan.scenario, self.world, seed, corners, fault)
        controller.reset()
        recorder, within_bound = Recorder(simulation), []
        frame, ready_at = None, 0.0
        while not recorder.is_over():
            for _ in range(simulation.ticks_per_step):
                simulation.tick()
                if simulation.time >= ready_at:
                    if frame is not None:
                        seen = self.encoder.observe(frame.data) if self.encoder else Observation(frame.data)
                        controller.observe(frame.stamp, seen.values, self._scenario.sensor.fingerprint, seen.is_flagged)
                        if not seen.is_flagged:
                            within_bound.append(self._is_within_bound(frame, seen.values))
                    if (frame := simulation.take_frame()) is not None:
                        ready_at = simulation.time + (not simulation.is_triggered) * PERCEPTION_SHARE * plan.scenario.dt

            decision = controller.tick(simulation.time)
            if decision.command is not None:
                simulation.command(decision.command)
            if decision.input is not None:
                recorder.drove(simulation.time, decision.input)
                progress("Driving", decision.step + 1, plan.scenario.horizon)
            elif decision.phase is Phase.WAITING:
                recorder.waited(decision.reason)
            else:
                recorder.ended(decision.reason)
                ready_at = np.inf  # The robot is only braking now.
        return Drive(recorder.trace(), within_bound, controller.supervisor.missed)

    def close(self) -> None:
        """Free the world."""
        self.world.close()

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _is_within_bound(self, frame: Frame, observation: FloatArray) -> bool:
        state = frame.state[None]
        errors = observation_errors(self._scenario.model.angles, self._scenario.sensor.matrix, observation[None], state)
        return bool((errors <= self._bound.at(state) + 1e-12).all())
