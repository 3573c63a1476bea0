"""Grey steps halftoned by a pipeline, to check a profile or to make a curve."""

import hashlib
from typing import TYPE_CHECKING

import numpy as np

from calibration.charts.chart import Wedge
from calibration.charts.textures import Swatch, texture_name
from firmware_sim.arrays import Array
from firmware_sim.errors import DotgainError
from firmware_sim.masks.mask import Mask
from firmware_sim.threads import Progress
from firmware_sim.tone import Curve

if TYPE_CHECKING:
    from firmware_sim.pipeline import Pipeline

DEFAULT_STEPS = 21
_RUN_IN = 64  # pixels cut from each side, where error diffusion and searches have not settled


def step_grays(steps: int) -> list[int]:
    """Evenly spaced 8-bit codes from white to black.

    >>> step_grays(5)
    [255, 191, 128, 64, 0]
    """
    if not 3 <= steps <= 256:
        raise DotgainError(f"A wedge has 3 to 256 steps, not {steps}.")
    return [round(gray) for gray in np.linspace(255, 0, steps)]


def halftoned_steps(
    pipeline: "Pipeline", grays: list[int], side: int, progress: Progress
) -> dict[int, Swatch]:
    steps = {}
    for done, gray in enumerate(grays, 1):
        flat = np.full((side + 2 * _RUN_IN,) * 2, gray, np.uint8)
        ink = pipeline.halftone(flat)[_RUN_IN:-_RUN_IN, _RUN_IN:-_RUN_IN]
        steps[gray] = Swatch("wedge", texture_name(ink, f"gray-{gray}"), ink, gray)
        progress(done / len(grays))
    return steps


def _fingerprint(*arrays: Array) -> str:
    return hashlib.sha256(repr([array.tolist() for array in arrays]).encode()).hexdigest()[:12]


def mask_identity(mask: Mask) -> str:
    return _fingerprint(mask.thresholds)


def curve_identity(curve: Curve) -> str:
    return _fingerprint(curve.requested, curve.sent)


def wedge_record(pipeline: "Pipeline") -> Wedge:
    return Wedge(
        method=pipeline.method_name,
        tone=pipeline.tone,
        compensated=pipeline.compensated,
        profile=pipeline.profile and pipeline.profile.fingerprint,
        mask=pipeline.mask and mask_identity(pipeline.mask),
        curve=pipeline.curve and curve_identity(pipeline.curve),
        options=dict(pipeline.options),
        seed=pipeline.seed,
    )
