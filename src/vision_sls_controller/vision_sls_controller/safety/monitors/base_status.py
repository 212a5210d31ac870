"""What a base says of itself, and that rules out driving."""

import enum

from vision_sls_controller.safety.monitors.stop import Stop


class Hazard(enum.Enum):
    """Each with what the user is told."""

    WHEELS_OFF = "the base's wheels are off: release its e-stop"
    DOCKED = "the robot is docked: undock it"
    LIFTED = "the robot was lifted"
    WHEEL_DROP = "a wheel has left the floor"
    BUMP = "the robot has bumped into something"
    CLIFF = "the robot is at a drop in the floor"
    STALL = "a wheel has stalled"


class BaseStatusMonitor:
    """A hazard lasts until the base says that it is over."""

    def __init__(self) -> None:
        self._hazards: set[Hazard] = set()

    def report(self, hazard: Hazard, is_present: bool) -> bool:
        """Take the base's word. Returns whether the hazard is new."""
        is_new = is_present and hazard not in self._hazards
        (self._hazards.add if is_present else self._hazards.discard)(hazard)
        return is_new

    def check(self, now: float) -> Stop | None:
        return next((Stop(hazard.value) for hazard in Hazard if hazard in self._hazards), None)
