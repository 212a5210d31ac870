"""The velocity commands that the robot was sent."""

import numpy as np

from vision_sls_core.util.arrays import FloatArray
from vision_sls_perception.data.bags.contents import Contents
from vision_sls_perception.data.transforms import clocks
from vision_sls_perception.data.transforms.chain import Chain


def commands_of(contents: Contents, images: str, poses: Chain) -> tuple[str | None, FloatArray]:
    """Their topic, and rows of time, speed and turn rate, on the clock of the poses."""
    topics = contents.of_this_robot(contents.commands, images)
    if not topics:
        return None, np.empty((0, 3))
    # Nav2 passes a command through cmd_vel_nav and cmd_vel_smoothed, and the base gets what is on cmd_vel.
    topic = min(topics, key=lambda name: (not name.endswith("/cmd_vel"), not name.endswith("stamped")))
    rows = np.frombuffer(contents.commands[topic]).reshape(-1, 4)
    stamps, arrivals = rows[:, :2].T
    times = clocks.stamps_on_arrival(poses.motion_track, arrivals)
    if 0 <= np.median(arrivals - times) <= clocks.USUAL_DELAY:  # One clock, and that is the poses' own delay.
        times = arrivals
    # A Twist has no stamp, and a teleoperator's may be zero or from another clock.
    commands = np.c_[np.where(np.abs(stamps - times) <= clocks.USUAL_DELAY, stamps, times), rows[:, 2:]]
    commands = commands[np.isfinite(commands).all(axis=1)]
    return topic, commands[np.argsort(commands[:, 0], kind="stable")]
