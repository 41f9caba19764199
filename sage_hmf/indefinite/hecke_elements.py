"""
The quaternions that carry the operators on a Shimura curve, and their words. They know no level.

An operator has one element γ_v for each line v modulo an ideal n: the one with the kernel v. A
side pairing g permutes them, as γ_v g⁻¹ = δ⁻¹ γ_gv for a unit δ (Dembélé and Voight, section 5). So
one lattice search finds a first element, and this relation gives all the others.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import count
from math import ceil

import numpy as np

from ..coefficients.eichler import with_zero_entries
from ..coefficients.projective_line import projective_line
from ..fields.field import Ideal
from ..linalg.graphs import Tree
from ..linalg.integers import Array, operands, words
from ..quaternions.ideals import Arrows
from ..runtime import BoundedCache
from ..runtime.parallel import slices
from ._reduction import Factors
from .boundary import PATIENCE, Words
from .complex import Carriers
from .norms import Elements, Norms
from .search import Search
from .surface import Surface

FAR = 1000  # the norm of a degree, from which on its elements are soon forgotten
BATCH = 2**14  # word problems at a time


class Correspondence:
    """
    The Hecke elements from one component, each with the factor ``scale`` and a cyclic kernel.

    That kernel has the order ``degree``. A prime that ramifies in the algebra leaves no choice of
    it, so the ``line`` of kernels is that modulo the other primes.

    EXAMPLES:

    T_5 has six elements, of norm ±5::

        sage: from sage_hmf.indefinite.surface import surface
        sage: from sage_hmf.indefinite.hecke_elements import correspondence
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: order, Q = G.components.order, G.level.field
        sage: T = correspondence(surface(order), 0r, Q.ideal(5), Q.unit_ideal)
        sage: abs(order.norm(T.arrows.elements)).ravel().tolist()
        [5, 5, 5, 5, 5, 5]
    """

    def __init__(self, surface: Surface, source: int, degree: Ideal, scale: Ideal) -> None:
        self._surface, self._source, self._degree = surface, source, degree
        components = surface.components
        discriminant = components.order.algebra.discriminant
        self.line = projective_line(degree if degree.is_coprime(discriminant) else degree**0)
        self.target, generator = components.target(source, degree * scale**2)
        self._origin, self._domain = surface.domains[source], surface.domains[self.target]
        sides = slice(*surface.offsets[source : source + 2])
        matrices = surface.ideals.matrices(surface.pairings[sides], self.line.level)
        self._moves = self.line.permutations(matrices)
        self._words = Words(np.zeros(0, dtype=np.int32), *np.full((2, self._moves.size), -1))
        self._factors: Factors | None = None
        norms = Norms(components.order, generator, components.units)
        self._elements = self._spread(self._first(norms, scale))
        ends = np.full(self.line.size, source), np.full(self.line.size, self.target)
        self.arrows = Arrows(*ends, self._elements.unscaled())

    def nbytes(self) -> int:
        """Estimate the size once all the words are known."""
        norms = self._elements.norms
        factors = 8 * len(self._moves) * len(norms) * norms.order.rank**2
        return 4096 + 2 * self.arrows.nbytes() + 64 * self._moves.size + factors

    def _first(self, norms: Norms, scale: Ideal) -> Elements:
        """Find an element with the kernel (1 : 0)."""
        components, level = self._surface.components, self.line.level
        ends = self._source, self.target
        basis, modulus = components.arrows(*ends, scale)
        basis = with_zero_entries(components.ideals, *ends, basis, level, [0, 2])
        area = float(self._domain.area) * len(norms)
        search = Search(norms, 0, basis, modulus * int(level.hnf[0, 0]), area)
        random, number = np.random.RandomState(0), ceil(1 / search.rate)
        for attempt in count(1):
            cosh, turns = random.random_sample((2, number))
            if found := search.near(1 + cosh * 8 * attempt * (area + 1), 2 * np.pi * turns):
                return found[:1]
        raise AssertionError

    def _spread(self, first: Elements) -> Elements:
        """Find the elements of all the lines, breadth first, each reduced into the domain."""
        size, reduce = self.line.size, self._domain.boundary.reduce
        tree = Tree(self._moves.T, np.array([self.line.infinity]))
        points, parents, sides = tree.vertices, tree.parents, tree.edges
        if len(points) < size:
            raise ArithmeticError("the units do not act transitively on the projective line")
        first = reduce(first)[0]
        with suppress(OverflowError):
            copies = operands(first.coordinates).repeat(size, 0)
            result = Elements(first.norms, copies, np.full(size, -1))
            result.kinds[points[0]] = first.kinds[0]
            self._carry(result, sides[1:] * size + points[parents[1:]])
            return result
        layers, start, end = [first], 0, 1
        while end < size:
            following = slice(end, int(np.searchsorted(parents, end)))
            known, inverses = layers[-1][parents[following] - start], self._origin.inverses
            layers.append(reduce(known.times(inverses[sides[following]], first.norms))[0])
            start, end = following.start, following.stop
        return Elements.concatenate(layers)[tree.places]

    def _carry(self, x: Elements, pairs: Array) -> None:
        """Reduce each γ_v g⁻¹ in the kernel, which gives γ_gv unless it lies on a side, and δ."""
        sides, lines = np.divmod(pairs, self.line.size)
        if self._factors is None:
            self._factors = self._origin.inverses.as_factors(x.norms, on_the_left=False)
        reducer, images = self._domain.boundary.reducer(x.norms), words(self._moves.take(pairs))
        found = reducer.carry(x.coordinates, x.kinds, self._factors, lines, sides, images, PATIENCE)
        self._remember(pairs, Words.in_turn(*found))

    def _reverses(self, pairs: Array) -> Array:
        """Return the pair (g⁻¹, gv) for each pair (g, v). Their δ are inverse to each other."""
        size = self.line.size
        return np.asarray(self._origin.partners[pairs // size] * size + self._moves.take(pairs))

    def _remember(self, pairs: Array, new: Words) -> None:
        """Store the words of some pairs, and those of their reverses."""
        known, offset = self._words, self._surface.offsets[self.target]
        backwards = self._domain.partners.take(new.letters[::-1])
        letters = [(a + offset).astype(np.int32) for a in (new.letters, backwards)]
        self._words = Words(np.concatenate([known.letters, *letters]), known.starts, known.lengths)
        for places, starts in (
            (self._reverses(pairs), len(self._words.letters) - new.starts - new.lengths),
            (pairs, len(known.letters) + new.starts),
        ):
            known.starts[places], known.lengths[places] = starts, new.lengths

    def carriers(self, lines: Array) -> Carriers:
        angles = np.zeros_like(lines)
        return Carriers(self._source, self.target, self._elements, lines, angles, self._degree)

    def words(self, sides: Array, lines: Array) -> Words:
        """Return the word of δ for each side and line, in the numbering of the surface's sides."""
        pairs = (sides - self._surface.offsets[self._source]) * self.line.size + lines
        if len(missing := self._missing(pairs)) and self._elements.coordinates.dtype != object:
            with suppress(OverflowError):
                for batch in slices(len(missing), 16 * BATCH):
                    self._carry(self._elements, missing[batch])
            missing = self._missing(missing)
        for batch in slices(len(missing), BATCH):
            self._remember(missing[batch], self._solve(*np.divmod(missing[batch], self.line.size)))
        return Words(self._words.letters, self._words.starts[pairs], self._words.lengths[pairs])

    def _missing(self, pairs: Array) -> Array:
        """Return the pairs that have no word yet, but only one of a pair and its reverse."""
        pairs = pairs[self._words.lengths.take(pairs) < 0]
        is_wanted = np.zeros(self._moves.size, dtype=bool)
        is_wanted[pairs] = True
        pairs = np.flatnonzero(is_wanted)
        reverses = self._reverses(pairs)
        return np.asarray(pairs[(pairs <= reverses) | ~is_wanted[reverses]])

    def _solve(self, sides: Array, lines: Array) -> Words:
        """Return the words of any pairs, from the units themselves."""
        elements, domain = self._elements, self._domain
        # The inverse of δ is γ_v g⁻¹ γ_gv⁻¹, and its first two factors are the inverse of g γ_v⁻¹.
        moved = self._origin.sides.act(sides, elements[lines].inverses()).inverses()
        targets = elements[self._moves[sides, lines]]
        return domain.words(moved.times(targets.inverses(), domain.sides.norms))


_store: BoundedCache[Correspondence] = BoundedCache(Correspondence.nbytes, 2**28)
_far: BoundedCache[Correspondence] = BoundedCache(Correspondence.nbytes, 2**25)


def correspondence(surface: Surface, source: int, degree: Ideal, scale: Ideal) -> Correspondence:
    """Return the elements of an operator. A small degree serves many levels, and is kept longer."""
    key = surface, source, degree, scale
    return (_store if degree.norm < FAR else _far).get(key, lambda: Correspondence(*key))
