"""The genetic methods at their papers' settings, on one thread and on all."""

import os
import time

import numpy as np

from firmware_sim.arrays import Gray, Ink
from firmware_sim.pipeline import Pipeline
from firmware_sim.profile import load_profile
from firmware_sim.targets import photograph
from firmware_sim.threads import thread_count

# method, width, height, the most seconds allowed on two cores
CASES = (("block-ga", 765, 720, 20), ("importance-ga", 600, 600, 120))


def _timed(pipeline: Pipeline, gray: Gray, threads: int) -> tuple[Ink, float]:
    os.environ["DOTGAIN_THREADS"] = str(threads)
    start = time.perf_counter()
    return pipeline.halftone(gray), time.perf_counter() - start


def main() -> None:
    threads = thread_count()
    print(
        f"| Method | Size | 1 thread | {threads} threads | Speed-up | Same bits | Tone compensation | Target |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for method, width, height, target_s in CASES:
        gray = photograph(width, height).clip(1, 254)  # black and white would be skipped
        Pipeline(method=method).halftone(gray[:16, :16])  # compiles
        pipeline = Pipeline(load_profile("literature"), method=method)
        _, compensation_s = _timed(pipeline, gray[:1, :1], threads)
        (alone, alone_s), (shared, shared_s) = (_timed(pipeline, gray, count) for count in (1, threads))
        print(
            f"| {method} | {width} x {height} | {alone_s:.1f} s | {shared_s:.1f} s | {alone_s / shared_s:.2f} "
            f"| {'yes' if np.array_equal(alone, shared) else 'no'} | {compensation_s:.1f} s | under {target_s} s |"
        )


if __name__ == "__main__":
    main()
