"""Where a solve's time goes, and whether it has any left."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Iterator


class Stopwatch:
    """Starts when it is made. `deadline` is in seconds from then."""

    def __init__(self, deadline: float | None = None) -> None:
        self._start = time.perf_counter()
        self._deadline = math.inf if deadline is None else deadline
        self.phases: dict[str, float] = defaultdict(float)
        self.iterations = 0
        self.cut_short = False
        self._iteration_began: float | None = None

    @property
    def elapsed(self) -> float:
        """Seconds so far."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds until the deadline."""
        return self._deadline - self.elapsed

    @property
    def expired(self) -> bool:
        """Whether the search has to end."""
        self.cut_short = self.cut_short or self.remaining <= 0
        return self.cut_short

    def begin_iteration(self) -> bool:
        """Count an iteration, unless it and the certificate would not end in time, going by the last one."""
        now = self.elapsed
        if self._iteration_began is not None and self.remaining < 1.5 * (now - self._iteration_began):
            self.cut_short = True
        self._iteration_began = now
        self.iterations += not self.expired
        return not self.expired

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the block's time to a phase."""
        before = time.perf_counter()
        try:
            yield
        finally:
            self.phases[name] += time.perf_counter() - before
