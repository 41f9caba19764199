"""Expansions modulo a prime of degree one of their field of coefficients, and their lifts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple, cast

import numpy as np
from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from scipy.sparse import csr_array

from ..expansions.series import Series
from ..fields.numbers import Numbers, forced_numbers, image
from ..fields.pairs import terms
from ..fields.scalars import RATIONALS, Scalars
from ..fields.space_names import SpaceName
from ..linalg.integers import Array, Gen, X
from ..linalg.lifting import Residues, Unlucky
from ..linalg.maps import Map
from ..linalg.modular import multiples, primes_below, reduced, residues
from ..linalg.small_primes import inverse, product
from ..linalg.sparse import Matrix
from ..runtime import require, safe_point
from .higher_weight import LARGEST_PRIME, HigherWeightForms

MOST_PRIMES = 60  # of one lift


class DegreeOnePrime(NamedTuple):
    """
    A place of degree one: it takes some ``numbers`` to residues modulo a ``prime``, by a ``root``.

    The base field has the ``roots`` there, if a weight that is not parallel needs them.
    """

    numbers: Numbers
    prime: int
    root: int
    roots: list[int]

    def value(self, x: Gen) -> int:
        fraction = pari(x).lift().subst(X, self.root)
        if fraction.denominator() % self.prime == 0:
            raise Unlucky
        return int(pari.Mod(fraction, self.prime).lift())

    def reduced(self, a: Map, numbers: Numbers) -> Array:
        """Return the residues of rows of numbers, which lie in a subfield."""
        root, scale = self.value(image(numbers, self.numbers)), self.value(1 / pari(a.denominator))
        powers = [scale * pow(root, j, self.prime) % self.prime for j in range(numbers.degree)]
        rows = residues(a.dense(), self.prime).reshape(-1, numbers.degree)
        values = product(rows, residues(np.array(powers)[:, None], self.prime), self.prime)
        return values.reshape(a.shape[0], a.shape[1] // numbers.degree)

    def terms(self, series: Series, bound: int) -> Array:
        return self.reduced(Map.from_sage(series.table(bound)), series.numbers)[:, 0]

    def rows(self, forms: HigherWeightForms, bound: int) -> Array:
        """Return the terms of a basis over the scalars."""
        return self.reduced(forms.rows(bound)[:: forms.numbers.degree], forms.numbers)

    def multiplication(self, factor: Array, space: SpaceName, bound: int) -> Multiplication:
        """Return the multiplication of a ``space`` by the terms of a form of parallel weight."""
        weight, every = space.weight, terms(space.field)
        pairs = every.pairs(bound)
        entries = factor[pairs.left]
        if weight.scalars is not RATIONALS:
            kappa = self.value(image(forced_numbers(weight), self.numbers))
            if weight.is_mixed:
                twists = every.naive_twists(bound, weight, pari.Mod(kappa, self.prime))
            else:
                arranged = dict(weight.conjugates(self.roots, self.prime) or ())[kappa]
                twists = every.twists(bound, self.prime, self.roots, arranged)
            twists[: every.constants] = 1  # which keeps the matrix invertible
            entries = multiples(entries, twists[pairs.opposite], self.prime)
        radii = every.norms(bound) ** (1 / space.field.degree)
        return Multiplication(pairs.matrix(entries), radii, self.prime)


class Multiplication(NamedTuple):
    """
    The sparse ``matrix`` that multiplies by a form, modulo a ``prime``.

    In degree n, let the ``radii`` of the terms be the n-th roots of their norms. By Minkowski's
    inequality, a term of a product depends on itself and on terms whose radii are smaller by 1.
    """

    matrix: csr_array
    radii: Array
    prime: int

    def _blocks(self) -> Iterator[tuple[int, int, Array]]:
        """Yield runs of terms that do not depend on each other, with their dense rows."""
        starts = np.flatnonzero(np.diff(np.floor(self.radii / 0.9), prepend=-1))
        for a, b in pairwise([*starts.tolist(), len(self.radii)]):
            safe_point()
            yield a, b, reduced(self.matrix[a:b].toarray()[:, :b], self.prime)

    def times(self, rows: Array) -> Array:
        """Return the products of some expansions."""
        return np.hstack([product(rows[:, :b], run.T, self.prime) for _, b, run in self._blocks()])

    def divided(self, rows: Array) -> Array:
        """Return the quotients of some expansions with no constant terms."""
        require(32 * rows.size, "the quotients")
        result, prime = np.zeros_like(rows), self.prime
        for a, b, run in self._blocks():
            if not (constants := run[:, a:].diagonal().astype(int)).all():
                raise Unlucky
            rest = rows[:, a:b] - product(result[:, :a], run[:, :a].T, prime)
            inverses = np.array([pow(c, -1, prime) for c in constants.tolist()])
            result[:, a:b] = multiples(rest, inverses, prime)
        return result


def places(space: SpaceName) -> Iterator[list[DegreeOnePrime]]:
    """Yield the places of the field of a space above each prime that splits there."""
    weight = space.weight
    numbers, order = space.numbers, space.character.order if space.character else 1
    primes = (prime for prime in primes_below(LARGEST_PRIME) if (prime - 1) % order == 0)
    for prime, above in numbers.scalars.split_primes(primes):
        roots: list[int] = []
        if weight.scalars is not RATIONALS:
            field = Scalars.of(weight.field.polynomial, 0)
            _, roots = next(field.split_primes([prime]), (prime, []))
            if not (roots and weight.conjugates(roots, prime)):
                continue
        yield [DegreeOnePrime(numbers, prime, root, roots) for root in above]


def guesses(space: SpaceName, function: Callable[[DegreeOnePrime], Array]) -> Iterator[Matrix]:
    """
    Yield guesses at the numbers whose residues a function gives, from more and more primes.

    Each has a row for each number. Primes that give another number of residues are left out.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.weight_one.places import guesses
        sage: space = HilbertNewforms(QQ, 11)[0]._series.space
        sage: next(guesses(space, lambda place: numpy.array([place.value(22/7)], float)))
        [22/7]
    """
    lanes = Residues[Array]()  # each begins with a 1, whose lift is the denominator
    for above in islice(places(space), MOST_PRIMES):
        prime, degree = above[0].prime, len(above)
        try:
            values = [function(place).ravel() for place in above]
        except Unlucky:
            continue
        if len({*map(len, values), *((len(v) - 1) // degree for v in lanes.known.values())}) > 1:
            continue
        powers = [[pow(place.root, j, prime) for place in above] for j in range(degree)]
        change = cast(Array, inverse(residues(np.array(powers), prime), prime))
        lanes.add(prime, np.append(1, product(np.array(values).T, change, prime)))
        if (found := lanes.guess()) is not None:
            yield matrix(QQ, len(values[0]), degree, found[1:].tolist()) / int(found[0])
