"""Goals in one process: the planner's link to a pilot that drives a simulated base. Each status is one step."""

import math

import numpy as np

from vision_sls_controller.execution.plan_executor import PlanExecutor
from vision_sls_core.arrays import wrap
from vision_sls_core.errors import VisionSlsError
from vision_sls_planner.errand import dispatch, follow, legs_to
from vision_sls_planner.goals import GoalPlanner
from vision_sls_sim.simulation import Simulation


class Patient(GoalPlanner):
    """No deadline, since the simulated clock stands still while it solves, and a test must not depend on speed."""

    def __init__(self, scenario):
        super().__init__(scenario, math.inf)

    def finish(self, draft, start, seconds=None):
        return super().finish(draft, start)


class Tour:
    """`steps` has the ticket, the step and the true state of each tick that drove. A plan takes `delay` ticks."""

    def __init__(self, scenario, world, encoder=None, seed=0, corners=False):
        self.scenario, self._encoder = scenario, encoder
        self.simulation, self.pilot = Simulation(scenario, world, seed, corners), PlanExecutor(scenario)
        self.planner, self.delay = Patient(scenario), 2
        self.plans, self.steps, self.commands, self._post = {}, [], [], []
        self.epoch = self.next_status().epoch

    @property
    def now(self):
        return self.simulation.time

    def give(self, goal):
        self.epoch = self.pilot.status(self.now).epoch
        return dispatch(self.planner, self, np.array(goal, float)).ticket

    def drive_to(self, goal):
        self.epoch = self.pilot.status(self.now).epoch
        for leg in legs_to(self.planner, self, np.array(goal, float)):
            follow(self, leg.ticket, lambda status: None)

    def run(self, ticks):
        return [self.next_status() for _ in range(ticks)][-1]

    def next_status(self):
        for tick in range(self.simulation.ticks_per_step):
            self.simulation.tick()
            if tick == self.simulation.ticks_per_step * 2 // 3 and (frame := self.simulation.take_frame()):
                seen = self._encoder.observe(frame.data) if self._encoder else None
                values, is_flagged = (seen.values, seen.is_flagged) if seen else (frame.data, False)
                self.pilot.observe(frame.stamp, values, self.scenario.sensor.fingerprint, is_flagged)
        decision = self.pilot.tick(self.now)
        self.commands.append(decision.command)
        if decision.command is not None:
            self.simulation.command(decision.command)
        self.pilot.review(self.now)
        status = self.pilot.status(self.now)
        if self.pilot.is_driving:
            self.steps.append((status.ticket, status.step, self.simulation.plant.state))
        while self._post and self._post[0][0] <= len(self.commands):
            _, plan, ticket = self._post.pop(0)
            try:
                self.pilot.take(self.now, plan, ticket)
            except VisionSlsError as error:
                self.pilot.refuse(ticket, str(error))
        return status

    def ask_start(self, commit):
        return self.pilot.offer(self.now, self.epoch, commit)

    def send(self, plan, ticket):
        self.plans[ticket] = plan
        self._post.append((len(self.commands) + self.delay, plan, ticket))

    def most_of_tube(self):
        """The greatest share of its tube's half-width that the true pose took up."""
        return max(share_of_tube(self.plans[ticket], step, state) for ticket, step, state in self.steps)


def share_of_tube(plan, step, pose):
    errors = pose[:3] - plan.states[step, :3]
    errors[2:] = wrap(errors[2:])
    return (np.abs(errors) / plan.state_tube[step, :3]).max()
