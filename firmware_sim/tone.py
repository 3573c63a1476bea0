"""Tone aims: what each input code should reflect, and measured curves that get it there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.arrays import FloatArray
from firmware_sim.colorimetry import from_lightness, from_srgb, to_lightness
from firmware_sim.errors import DotgainError, unknown_name

TONES = ("srgb", "linear", "lstar")


def check_tone(tone: str) -> str:
    if tone not in TONES:
        raise unknown_name("tone aim", tone, TONES)
    return tone


def aim_luminance(code: ArrayLike, tone: str, *, paper: float = 1.0, solid: float = 0.0) -> FloatArray:
    """Y, 0 (solid) to 1 (paper), for codes on 0 to 1. The print should reflect solid + Y (paper - solid).

    `paper` and `solid` are reflectances; only the `lstar` aim depends on them.

    >>> round(float(aim_luminance(0.5, "lstar")), 4)
    0.1842
    """
    value = np.asarray(code, dtype=np.float64)
    if check_tone(tone) == "linear":
        return value
    if tone == "srgb":
        luminance = from_srgb(value)
    else:
        darkest, lightest = to_lightness(solid), to_lightness(paper)
        luminance = (from_lightness(darkest + value * (lightest - darkest)) - solid) / (paper - solid)
    return np.where((value == 0) | (value == 1), value, luminance)


@dataclass(frozen=True, eq=False)
class Curve:
    """A linearisation: for each `requested` ink level, the level to be `sent` so that L* falls evenly.

    Both run from 0 (paper) to 1 (solid). `paper` and `solid` are the reflectances at the two ends.
    """

    requested: FloatArray
    sent: FloatArray
    paper: float = 1.0
    solid: float = 0.0

    def __post_init__(self) -> None:
        if len(self.requested) != len(self.sent) or len(self.sent) < 2:
            raise DotgainError("A curve needs two or more pairs of requested and sent ink.")
        if not (np.all(np.diff(self.requested) > 0) and np.all(np.diff(self.sent) >= 0)):
            raise DotgainError("A curve must rise: more ink requested never sends less.")

    def ink_for(self, luminance: FloatArray) -> FloatArray:
        """The ink level that prints at Y, 0 (solid) to 1 (paper)."""
        darkest, lightest = to_lightness(self.solid), to_lightness(self.paper)
        lightness = to_lightness(self.solid + luminance * (self.paper - self.solid))
        return np.interp((lightest - lightness) / (lightest - darkest), self.requested, self.sent)
