"""Measuring how late this computer would send a controller's commands, with a process that ticks as one does."""

import json
import select
import signal
import subprocess
import sys
import time
from typing import NamedTuple

from vision_sls_core.util.cpu import take_real_time_priority
from vision_sls_core.util.errors import VisionSlsError

_PERIOD = 0.05
"""Seconds. Shorter than a step, so that a few seconds hold as many ticks as a drive does."""
_WORK = 0.003
"""Seconds of CPU time from a tick to its command. A scheduler is kinder to a process that only sleeps."""


class Ticks(NamedTuple):
    """The seconds from each tick's due time to the end of its work."""

    lateness: list[float]
    is_real_time: bool


class TickTimer:
    """Ticks from now until `stop`. It is a process of its own, so that it waits for none of our threads."""

    def __init__(self) -> None:
        self.process = subprocess.Popen([sys.executable, "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdout is not None
        self.process.stdout.readline()  # It has begun.

    def stop(self) -> Ticks:
        """End the process, and return what it measured."""
        answer, _ = self.process.communicate()
        if self.process.returncode:
            raise VisionSlsError(f"The process that times this computer ended with status {self.process.returncode}.")
        return Ticks(*json.loads(answer))


def _tick_until_input_closes() -> Ticks:
    lateness: list[float] = []
    is_real_time, due = take_real_time_priority(), time.monotonic()
    print(flush=True)
    while True:
        due += _PERIOD
        is_closed = select.select([sys.stdin], [], [], max(due - time.monotonic(), 0))[0]
        if is_closed and time.monotonic() < due:  # Ticks that are overdue still count.
            return Ticks(lateness, is_real_time)
        done = time.thread_time() + _WORK
        while time.thread_time() < done:
            pass
        lateness.append(time.monotonic() - due)


if __name__ == "__main__":
    # Ctrl-C is for the parent, which then closes our input. If it has died, nobody reads the answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    print(json.dumps(_tick_until_input_closes()))
