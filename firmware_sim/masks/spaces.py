"""The search spaces of Arney, Anderson and others. A genome is a tuple of permutations."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from firmware_sim.arrays import Array
from firmware_sim.errors import DotgainError

Genome: TypeAlias = tuple[Array, ...]


@dataclass(frozen=True)
class FullSpace:
    """Any permutation of the cells."""

    height: int
    width: int

    @property
    def lengths(self) -> tuple[int, ...]:
        return (self.height * self.width,)

    def ranks(self, genome: Genome) -> Array:
        return genome[0].reshape(self.height, self.width)


@dataclass(frozen=True)
class GearSpace(FullSpace):
    """Two meshed wheels: M[p[t mod H], q[t mod W]] = t."""

    def __post_init__(self) -> None:
        if (common := math.gcd(self.height, self.width)) != 1:
            raise DotgainError(
                f"Gear wheels need sides that are coprime, but {self.width} and {self.height} share the factor "
                f"{common}; try {self.width}x{self.width - 1}."
            )

    @property
    def lengths(self) -> tuple[int, ...]:
        return self.height, self.width

    def ranks(self, genome: Genome) -> Array:
        ranks = np.empty((self.height, self.width), np.int32)
        ranks[np.tile(genome[0], self.width), np.tile(genome[1], self.height)] = np.arange(ranks.size)
        return ranks


@dataclass(frozen=True)
class HybridSpace(FullSpace):
    """A small screen U repeated in the order of another, V: M[kA + i][lB + j] = C D U[i][j] + V[k][l]."""

    def __post_init__(self) -> None:
        for side in (self.height, self.width):
            if _inner_side(side) == 1:
                raise DotgainError(
                    f"A hybrid mask is the product of two smaller ones, but {side} does not factor; "
                    f"try {side + 1}."
                )

    @property
    def lengths(self) -> tuple[int, ...]:
        inner = _inner_side(self.height) * _inner_side(self.width)
        return inner, self.height * self.width // inner

    def ranks(self, genome: Genome) -> Array:
        inner = genome[0].reshape(_inner_side(self.height), _inner_side(self.width))
        return nested(inner, genome[1].reshape(self.height // len(inner), -1))


SPACES = {"ga-full": FullSpace, "ga-gear": GearSpace, "ga-hybrid": HybridSpace}


def nested(inner: Array, outer: Array) -> Array:
    """Copies of `inner`, which take each of its steps in the order of `outer`."""
    ranks = outer.size * inner[None, :, None, :] + outer[:, None, :, None]
    return ranks.reshape(len(outer) * len(inner), -1)


def _inner_side(side: int) -> int:
    return max(factor for factor in range(1, math.isqrt(side) + 1) if side % factor == 0)
