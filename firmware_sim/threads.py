"""Running kernels on all cores, in pieces short enough for a progress bar and Ctrl-C."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from firmware_sim.errors import DotgainError

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress: TypeAlias = Callable[[float], None]  # told the fraction done, 0 to 1


def no_progress(fraction: float) -> None:
    """The default for callers that show none."""


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """Report the `index`th of `count` equal steps as its share of the whole."""
    return lambda fraction: progress((index + fraction) / count)


def thread_count() -> int:
    """DOTGAIN_THREADS, else NUMBA_NUM_THREADS, else every core that this process may use."""
    for name in ("DOTGAIN_THREADS", "NUMBA_NUM_THREADS"):
        if value := os.environ.get(name):
            if not value.isdecimal() or int(value) < 1:
                raise DotgainError(f"{name} must be a whole number from 1 up, not '{value}'.")
            return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_threads(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    progress: Progress = no_progress,
    on_abort: Callable[[], None] = lambda: None,
) -> list[Result]:
    """`work` on every item, results in order.

    An error or Ctrl-C drops the items not yet begun, and calls `on_abort`, which may hurry the rest.
    """
    pending = list(items)
    workers = min(thread_count(), len(pending))
    pool = ThreadPoolExecutor(max(workers, 1))
    results = []
    try:
        for result in pool.map(work, pending) if workers > 1 else map(work, pending):
            results.append(result)
            progress(len(results) / len(pending))
    except BaseException:
        on_abort()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def row_bands(height: int, rows: int) -> list[slice]:
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]
