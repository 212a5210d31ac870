"""Work spread over every core."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


def end_with_parent() -> None:
    """Have the kernel end this process when its parent ends, even if the parent is killed outright."""
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextlib.contextmanager
def worker_pool(most: int) -> Iterator[ProcessPoolExecutor]:
    """A process for each core, up to `most`. Leaving the block drops the work that has not begun."""
    count = max(min(len(os.sched_getaffinity(0)), most), 1)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=_begin)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _begin() -> None:
    import cv2

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    end_with_parent()
    cv2.setNumThreads(1)
    threadpool_limits(1)
