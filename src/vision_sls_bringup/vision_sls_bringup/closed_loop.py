"""A run in one process: the objects that the nodes wrap, on the simulator's clock."""

from vision_sls_controller.controller import Controller, Phase
from vision_sls_core.plan import Plan
from vision_sls_core.progress import Progress, silent
from vision_sls_perception.encoder import Encoder
from vision_sls_sim.camera import Camera
from vision_sls_sim.simulation import TICK, Simulation
from vision_sls_sim.trace import Recorder, Trace

PERCEPTION_SECONDS = 0.11
"""How long a frame is taken to keep perception busy: several times a desktop's figure, as on the robot."""


def drive(plan: Plan, encoder: Encoder, camera: Camera, seed: int, progress: Progress = silent) -> Trace:
    """Drive the simulated robot along a plan, from its camera. The same seed gives the same run."""
    scenario = plan.scenario
    simulation, controller = Simulation(scenario, camera, seed), Controller(plan, accept_linearised=True)
    recorder = Recorder(simulation)
    frame, ready_at = None, 0.0
    while not recorder.is_over():
        for _ in range(round(scenario.dt / TICK)):
            simulation.tick()
            if simulation.time >= ready_at:
                if frame is not None:
                    controller.observe(frame[0], encoder.observe(frame[1]), encoder.fingerprint)
                if (frame := simulation.take_frame()) is not None:
                    ready_at = simulation.time + min(PERCEPTION_SECONDS, scenario.dt / 1.8)

        decision = controller.tick(simulation.time)
        if decision.command is not None:
            simulation.base.command(*decision.command)
        if decision.input is not None:
            recorder.drove(simulation.time, decision.input)
            progress("Driving", decision.step + 1, scenario.horizon)
        elif decision.phase is Phase.WAITING:
            recorder.waited(decision.reason)
        else:
            recorder.ended(decision.reason)
    return recorder.trace()
