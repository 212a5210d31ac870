"""What the simulator asks of a robot."""

from typing import Protocol

from vision_sls_core.util.arrays import FloatArray


class Plant(Protocol):
    """A simulated robot."""

    tick: float
    """Seconds that one call of `advance` should cover."""
    braking_seconds: float
    """How long it has to be watched after the controller's last step."""

    @property
    def state(self) -> FloatArray:
        """The truth, in the coordinates of the scenario's model."""

    def command(self, values: FloatArray) -> None:
        """Take what the controller sends."""

    def advance(self, seconds: float) -> None:
        """Let time pass."""
