"""The papers' steady-state genetic algorithm, on one island: two children in, the two worst out."""

from dataclasses import dataclass

import numpy as np

from firmware_sim.arrays import Array, FloatArray
from firmware_sim.jit import kernel
from firmware_sim.masks.grain import GrainModel
from firmware_sim.masks.spaces import FullSpace, Genome

_TOURNAMENT = 3
_MEAN_SWAPS = 1.5  # in each permutation of a child


@dataclass(frozen=True, eq=False)
class Island:
    """`genes[individual]` is its permutations end to end; `grain` is its fitness, lower being better."""

    genes: Array
    grain: FloatArray


@dataclass(frozen=True, eq=False)
class Breeder:
    """Every step is a pure function of its arguments, so it may run anywhere, or twice, with one result."""

    space: FullSpace
    model: GrainModel

    def ranks(self, genes: Array) -> Array:
        return self.space.ranks(self._genome(genes))

    def populate(self, size: int, seed: tuple[int, ...]) -> Island:
        random = np.random.default_rng(seed)
        genes = [np.concatenate([random.permutation(n) for n in self.space.lengths]) for _ in range(size)]
        return Island(np.array(genes, np.int32), np.array([self.model.fitness(self.ranks(g)) for g in genes]))

    def evolve(self, island: Island, iterations: int, seed: tuple[int, ...]) -> Island:
        random = np.random.default_rng(seed)
        genes, grain = island.genes.copy(), island.grain.copy()
        for _ in range(iterations):
            rivals = random.permutation(len(grain))[: 2 * _TOURNAMENT].reshape(2, -1)
            mother, father = (self._genome(genes[group[grain[group].argmin()]]) for group in rivals)
            children = [_child(mother, father, random), _child(father, mother, random)]
            for place, child in zip(np.argsort(grain, kind="stable")[-2:], children, strict=True):
                genes[place], grain[place] = child, self.model.fitness(self.ranks(child))
        return Island(genes, grain)

    def _genome(self, genes: Array) -> Genome:
        first = self.space.lengths[0]
        return (genes,) if first == len(genes) else (genes[:first], genes[first:])


def _child(mother: Genome, father: Genome, random: np.random.Generator) -> Array:
    parts = []
    for base, donor in zip(mother, father, strict=True):
        start, stop = sorted(random.integers(len(base) + 1, size=2))
        part = partially_matched(base, donor, start, stop)
        for i, j in random.integers(len(part), size=(random.poisson(_MEAN_SWAPS), 2)):
            part[i], part[j] = part[j], part[i]
        parts.append(part)
    return np.concatenate(parts)


@kernel
def partially_matched(base: Array, donor: Array, start: int, stop: int) -> Array:
    """Goldberg's partially matched crossover: take the donor's section, by exchanges within `base`."""
    child, places = base.copy(), np.empty_like(base)
    for index, value in enumerate(base):
        places[value] = index
    for index in range(start, stop):
        displaced, source = child[index], places[donor[index]]
        child[source], child[index] = displaced, donor[index]
        places[displaced], places[donor[index]] = source, index
    return child
