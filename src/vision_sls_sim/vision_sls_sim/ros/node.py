"""The simulator node: owns the clock, plays the robot, and judges one run."""

import time
from pathlib import Path

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from vision_sls_msgs.msg import ControllerStatus
from vision_sls_msgs.msg import Plan as PlanMessage

from vision_sls_core.errors import InputError
from vision_sls_core.plan import Plan
from vision_sls_core.ros.messages import LATCHED, plan_from_message, seconds_of
from vision_sls_core.ros.nodes import parameter, scenario_parameter, spin
from vision_sls_sim.camera import Camera
from vision_sls_sim.judge import judge
from vision_sls_sim.ros.robot import RobotTopics
from vision_sls_sim.simulation import TICK, Simulation
from vision_sls_sim.trace import PLAN_FILE, TRACE_FILE, Recorder

_TICKS_PER_CLOCK = 2
_CLOCK_PERIOD = _TICKS_PER_CLOCK * TICK
_LONGEST_HOLD = 2.0
_LONGEST_CATCH_UP = 0.05


class SimulatorNode(Node):
    """Runs no faster than real time, and exits once the controller is done.

    On a busy computer it holds its clock for the controller's next tick, for up to `_LONGEST_HOLD` seconds. So a
    run shows what the controller decides, and not whether this computer could also render in real time.
    """

    def __init__(self) -> None:
        super().__init__("simulator")
        self._scenario = scenario_parameter(self)
        seed = parameter(self, "seed", 0, "Draws the true start, the wheel slip and the lighting.")
        self._folder = parameter(self, "record", "", "A folder to leave the run's plan and trace in.")
        self._simulation = Simulation(self._scenario, Camera(), seed)
        self._robot, self._recorder = RobotTopics(self, self._simulation), Recorder(self._simulation)
        self._plan: Plan | None = None
        self._status: ControllerStatus | None = None
        self._due = time.monotonic()
        self.create_subscription(PlanMessage, "plan", self._on_plan, LATCHED)
        self.create_subscription(ControllerStatus, "controller/status", self._on_status, 50)
        self.create_timer(_CLOCK_PERIOD / 2, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_plan(self, message: PlanMessage) -> None:
        try:
            self._plan = self._plan or plan_from_message(message)
        except InputError as error:
            self.get_logger().error(str(error))

    def _on_status(self, status: ControllerStatus) -> None:
        self._status = status
        if status.phase == ControllerStatus.DRIVING:
            self._recorder.drove(seconds_of(status.header.stamp), np.array(status.input))
            if status.step and status.step % max(self._scenario.horizon // 5, 1) == 0:
                self.get_logger().info(f"Step {status.step} of {self._scenario.horizon}.")
        elif status.phase != ControllerStatus.WAITING:
            self._recorder.ended(status.reason)
        elif self._robot.is_watched:
            self._recorder.waited(status.reason)

    def _on_timer(self) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        if self._is_waiting_for_controller() and now > self._due + _LONGEST_HOLD:
            self._status = None
        if not self._is_waiting_for_controller():
            self._due = max(self._due + _CLOCK_PERIOD, now - _LONGEST_CATCH_UP)
            for _ in range(_TICKS_PER_CLOCK):
                self._simulation.tick()
        self._robot.publish()
        if self._plan is not None and self._recorder.is_over():
            self._finish(self._plan)

    def _is_waiting_for_controller(self) -> bool:
        if self._status is None:
            return False
        tick = seconds_of(self._status.header.stamp)
        if self._status.phase == ControllerStatus.DRIVING and self._robot.last_command_stamp < tick:
            return True
        return self._simulation.time >= tick + self._scenario.dt - 1e-9

    def _finish(self, plan: Plan) -> None:
        trace = self._recorder.trace()
        verdict = judge(plan, trace)
        if self._folder:
            plan.save(Path(self._folder) / PLAN_FILE)
            trace.save(Path(self._folder) / TRACE_FILE)
        why = verdict.violation or verdict.stop_reason
        self.get_logger().info(f"outcome: {verdict.outcome}" + (f" ({why})" if why else ""))
        raise SystemExit(0)


def main() -> None:
    """The executable."""
    spin(SimulatorNode)
