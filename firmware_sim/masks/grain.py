"""A quick estimate of a mask's granularity, from window tables: the fitness that every search uses."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import fft

from firmware_sim.arrays import Array, FloatArray
from firmware_sim.colorimetry import from_lightness, to_lightness
from firmware_sim.eye import Eye
from firmware_sim.filters import radial_frequencies
from firmware_sim.jit import hot, kernel
from firmware_sim.masks.surrogate import apparent_windows
from firmware_sim.printers.base import Printer, WindowTables

FITNESS_TONES = 16


@dataclass(frozen=True, eq=False)
class GrainModel:
    """Granularity is the RMS of L* as the eye sees a flat tone: the pattern and the printer's noise together."""

    windows: WindowTables  # in apparent coverage
    eye: Eye
    paper: float
    solid: float

    @classmethod
    def of(cls, printer: Printer, eye: Eye) -> Self:
        return cls(apparent_windows(printer), eye, printer.paper_reflectance, printer.solid_reflectance)

    def aims(self, count: int) -> FloatArray:
        """Coverages, rising, in the middle of `count` equal steps of L*."""
        lightest, darkest = to_lightness([self.paper, self.solid])
        reflectance = from_lightness(lightest + (darkest - lightest) * (np.arange(count) + 0.5) / count)
        return (self.paper - reflectance) / (self.paper - self.solid)

    def lightness_slopes(self, coverage: FloatArray) -> FloatArray:
        """L* lost for each unit of coverage."""
        span = self.paper - self.solid
        reflectance = self.paper - coverage * span
        return span * (to_lightness(reflectance + 1e-5) - to_lightness(reflectance)) / 1e-5

    @cached_property
    def noise_gain(self) -> float:
        """The share of the variance of independent pixels that the eye passes."""
        cycles = np.fft.fftfreq(512)
        return float((self.eye.response(np.hypot(cycles[:, None], cycles)) ** 2).mean())

    def counts_for(self, ranks: Array, aims: FloatArray) -> Array:
        """How many cells must take ink to print each aim."""
        return _fill(np.ascontiguousarray(ranks, np.int32), *self._tables, aims)[0]

    def granularities(self, ranks: Array, aims: FloatArray) -> FloatArray:
        """In L*, at each aim. `ranks` must be a permutation."""
        _, coverage, variance = _fill(np.ascontiguousarray(ranks, np.int32), *self._tables, aims)
        spectrum = fft.rfft2(coverage).view(np.float32).reshape(len(aims), -1)
        pattern = np.einsum("kf,kf,f->k", spectrum, spectrum, _power_weights(self.eye, ranks.shape))
        return self.lightness_slopes(aims) * np.sqrt(pattern + self.noise_gain * variance)

    def fitness(self, ranks: Array) -> float:
        """The mean granularity over the scale; lower is better."""
        return float(self.granularities(ranks, self._fitness_aims).mean())

    @cached_property
    def _fitness_aims(self) -> FloatArray:
        return self.aims(FITNESS_TONES)

    @property
    def _tables(self) -> tuple[FloatArray, FloatArray]:
        return self.windows.coverage, self.windows.variance


@cache
def _power_weights(eye: Eye, shape: tuple[int, ...]) -> FloatArray:
    """Turns the squared parts of an `rfft2` into the variance that the eye sees."""
    weights = (eye.response(radial_frequencies(shape)) / (shape[0] * shape[1])) ** 2
    weights[:, 1 : (shape[1] + 1) // 2] *= 2  # these columns stand for their mirror images too
    weights[0, 0] = 0
    return weights.repeat(2).astype(np.float32)


@hot
def _toggle(codes: Array, y: int, x: int, coverage: FloatArray) -> float:
    height, width = codes.shape
    rows = (y - 1 if y else height - 1, y, y + 1 if y + 1 < height else 0)
    columns = (x - 1 if x else width - 1, x, x + 1 if x + 1 < width else 0)
    gain = np.float32(0)
    for neighbour in range(9):
        place = (np.uint64(rows[neighbour // 3]), np.uint64(columns[neighbour % 3]))
        before = codes[place]
        after = codes[place] = np.uint16(before ^ 256 >> neighbour)
        gain += coverage[after] - coverage[before]
    return float(gain)


@kernel
def _fill(
    ranks: Array, coverage: FloatArray, variance: FloatArray, aims: FloatArray
) -> tuple[Array, Array, Array]:
    """Add the dots one at a time, keeping the running tone, and take the pattern as it reaches each aim."""
    height, width = ranks.shape
    places = np.empty((ranks.size, 2), np.uint16)
    for y in range(height):
        for x in range(width):
            places[ranks[y, x], 0], places[ranks[y, x], 1] = y, x
    codes = np.zeros(ranks.shape, np.uint16)
    counts, variances = np.empty(len(aims), np.int64), np.empty(len(aims))
    images = np.empty((len(aims), height, width), np.float32)
    flat_codes, count, reached = codes.ravel(), 0, 0.0
    for tone in range(len(aims)):
        while reached < aims[tone] * ranks.size and count < ranks.size:
            reached += _toggle(codes, np.int64(places[count, 0]), np.int64(places[count, 1]), coverage)
            count += 1
        image, noise = images[tone].ravel(), 0.0
        for cell in range(ranks.size):
            image[cell] = coverage[flat_codes[cell]]
            noise += variance[flat_codes[cell]]
        counts[tone], variances[tone] = count, noise / ranks.size
    return counts, images, variances
