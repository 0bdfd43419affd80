"""Measuring time and memory, the same way in every benchmark."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median wall-clock seconds of `repeats` runs, and the last run's answer."""
    seconds = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], answer


def peak_mb(work: Callable[[], object]) -> float:
    """The most memory that Python and NumPy held at once during the work. Solvers' is not seen."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
