"""Between ROS messages and the plain objects that several nodes share."""

import array
import dataclasses
import math

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from vision_sls_msgs.msg import ControllerStatus, PlanOutcome
from vision_sls_msgs.msg import Plan as PlanMessage

from vision_sls_core.formats.scenario_file import format_scenario, parse_scenario
from vision_sls_core.plans.handover import Ending, Outcome, Phase, Status
from vision_sls_core.plans.plan import ARRAYS, Plan, array_shapes
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError, reading

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
STATUS = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to a sensor: it matches every publisher, and never queues a stale message."""
RECENT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribing to what is small, and all of use. It matches every publisher too."""
LONGEST_FLUSH = Duration(seconds=0.5)
"""How long a node that is about to exit waits for its last message to be confirmed."""


def seconds_of(stamp: Time) -> float:
    """A stamp as seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def stamp_message(seconds: float) -> Time:
    """Seconds as a stamp."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def float64_field(values: FloatArray) -> "array.array[float]":
    """Values for a `float64[]` field. Any other type would arrive as garbage, silently."""
    return array.array("d", np.ascontiguousarray(values, np.float64).tobytes())


def pose_message(planar: FloatArray) -> Pose:
    """From x, y and heading."""
    pose = Pose()
    pose.position.x, pose.position.y, heading = map(float, planar)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return pose


def planar_pose(pose: Pose) -> FloatArray:
    """x, y and heading. The quaternion may have any length."""
    q = pose.orientation
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return np.array([pose.position.x, pose.position.y, heading])


def status_to_message(status: Status) -> ControllerStatus:
    """With no stamp and no input."""
    changed = {"phase": getattr(ControllerStatus, status.phase.name), "observation": float64_field(status.observation)}
    return ControllerStatus(**vars(status) | changed)


def status_from_message(message: ControllerStatus) -> Status:
    """The reverse."""
    fields = {field.name: getattr(message, field.name) for field in dataclasses.fields(Status)}
    phase = next(phase for phase in Phase if getattr(ControllerStatus, phase.name) == message.phase)
    return dataclasses.replace(Status(**fields), phase=phase, observation=np.array(message.observation))


def outcome_to_message(outcome: Outcome) -> PlanOutcome:
    """With no stamp."""
    return PlanOutcome(
        ticket=outcome.ticket,
        ending=getattr(PlanOutcome, outcome.ending.name),
        reason=outcome.reason,
        pose=float64_field(outcome.pose),
        error=float64_field(outcome.error),
    )


def outcome_from_message(message: PlanOutcome) -> Outcome:
    """The reverse."""
    ending = next(ending for ending in Ending if getattr(PlanOutcome, ending.name) == message.ending)
    return Outcome(message.ticket, ending, message.reason, np.array(message.pose), np.array(message.error))


def plan_to_message(plan: Plan) -> PlanMessage:
    """A plan as a message, with no stamp."""
    horizon, _, input_size, output_size = plan.gains.shape
    return PlanMessage(
        scenario=format_scenario(plan.scenario),
        guarantee=plan.guarantee,
        horizon=horizon,
        state_size=plan.states.shape[1],
        input_size=input_size,
        output_size=output_size,
        **{name: float64_field(getattr(plan, name)) for name in ARRAYS},
    )


def plan_from_message(message: PlanMessage) -> Plan:
    """The plan in a message. Raises `InputError` if it is malformed."""
    with reading("plan"):
        scenario, arrays = parse_scenario(message.scenario), {}
        for name, shape in array_shapes(scenario).items():
            values = np.array(getattr(message, name), np.float64)
            if values.size != math.prod(shape):
                raise InputError(f"{name} has {values.size} values, but its scenario needs the shape {shape}.")
            arrays[name] = values.reshape(shape)
        return Plan(scenario, message.guarantee, **arrays)
