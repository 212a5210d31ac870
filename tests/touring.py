"""Goals in one process, step by step, with a record for tests to look at."""

import numpy as np

import problems
from vision_sls_bringup.simulation.closed_loop import ClosedLoop, Rig
from vision_sls_bringup.simulation.goal_run import GoalRun
from vision_sls_controller.execution.plan_executor import PlanExecutor
from vision_sls_core.util.arrays import wrap
from vision_sls_perception.localization.encoder import Observation
from vision_sls_planner.navigation.goal_executor import GoalExecutor
from vision_sls_sim.runs.simulation import Simulation
from vision_sls_sim.worlds.living_room import LivingRoom
from vision_sls_sim.worlds.open_space import OpenSpace

AHEAD, LEFT, FAR_BEHIND = (1.2, 0.3, 0.0), (0.9, 1.0, 1.5), (-1.2, 0.3, 0.5)
OPEN_FLOOR = {
    "reserve": {"stop": True, "distance": 0.01, "share": 0.05},
    "limits__terminal": None,
    "obstacles": [{"center": [0.6, -0.6], "radius": 0.1}],
}


class Tour(GoalRun):
    """`steps` has the ticket, the step and the true state of each tick that drove, and `commands` what each sent."""

    def __init__(
        self,
        scenario,
        world,
        perceive=lambda frame: Observation(frame.data),
        seed=0,
        corners=False,
        fault=None,
        has_odometry=True,
    ):
        self.simulation, self.executor = Simulation(scenario, world, seed, corners, fault), PlanExecutor(scenario)
        super().__init__(ClosedLoop(self.simulation, self.executor, perceive))
        self.plans, self.steps, self.commands = self.recorder.plans, [], []
        self.before_step = lambda: None
        send, self._sent = self.simulation.command, None
        self.simulation.command = lambda command: (send(command), setattr(self, "_sent", command))
        self.loop.has_odometry = has_odometry
        self.run(2)

    @property
    def now(self):
        return self.loop.now

    @property
    def base(self):
        return self.simulation.plant

    def give(self, goal):
        return self.executor_for(np.array(goal, float)).dispatch()

    def follow(self, leg):
        return GoalExecutor(self.planner, self, None).follow(leg)

    def drive_to(self, goal):
        self.executor_for(np.array(goal, float)).run()

    def run(self, ticks):
        return [self.next_status() for _ in range(ticks)][-1]

    def next_status(self):
        self.before_step()
        self._sent = None
        status = super().next_status()
        self.commands.append(self._sent)
        if self.executor.is_driving:
            self.steps.append((status.ticket, status.step, self.base.state))
        return status

    def most_of_tube(self):
        """The greatest share of its tube's half-width that the true pose took up."""
        return max(share_of_tube(self.plans[ticket], step, state) for ticket, step, state in self.steps)


def share_of_tube(plan, step, pose):
    errors = pose[:3] - plan.states[step, :3]
    errors[2:] = wrap(errors[2:])
    return (np.abs(errors) / plan.state_tube[step, :3]).max()


class Steady(OpenSpace):
    """A world whose sensor, like a camera, gives a robot that stands the same error again. It is at its bound."""

    def capture(self, state, lighting, sampler):
        signs = np.random.default_rng(np.frombuffer(state[:3].tobytes(), np.uint32)).choice([-1, 1], 3)
        return state[:3] + 0.999 * signs * self._sensor.error_bound.at(state[None])[0]


class Sharp(OpenSpace):
    """A world whose sensor is within 2 mm, whatever its bound is."""

    def capture(self, state, lighting, sampler):
        return state[:3] + sampler.within(np.full(3, 0.002))


class SharpRoom(Sharp):
    footprints, robot_radius = LivingRoom.footprints, LivingRoom.robot_radius


def sharp_rig(scenario):
    """The simulated room, with that sensor in place of the camera and the model."""
    rig = Rig(scenario)
    rig.close()
    rig.encoder, rig.world = None, SharpRoom(scenario.sensor)
    return rig


def scenario_with(**changes):
    return problems.scenario("turtlebot", **OPEN_FLOOR | changes)


def new_tour(seed=0, world=Steady, fault=None, has_odometry=True, **changes):
    """With an analytic sensor, and slip at its worst."""
    scenario = scenario_with(**changes)
    return Tour(scenario, world(scenario.sensor), seed=seed, corners=True, fault=fault, has_odometry=has_odometry)
