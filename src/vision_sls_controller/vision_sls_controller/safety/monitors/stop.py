"""What a monitor is, and what it says."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Stop(NamedTuple):
    """Why the robot has to brake. A transient stop says nothing against where the robot is, so its goal may go on."""

    reason: str
    is_transient: bool = False


class Monitor(Protocol):
    """Is asked at every tick. A plan neither goes on nor begins while one has a reason to stop."""

    def check(self, now: float) -> Stop | None:
        """That reason, if there is one."""


def gravest(stops: Iterable[Stop | None]) -> Stop | None:
    """The first that is final, or else the first."""
    return min(filter(None, stops), key=lambda stop: stop.is_transient, default=None)
