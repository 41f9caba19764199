"""
The proof that the generators which have been found are all.

An equal Hilbert series would not do: missing generators and missing relations could cancel. Over Q
and a quadratic field the ring is a free module over the polynomials P in n + 1 of its forms θ.
Modulo the prime, we find the θ and forms b whose degrees are those that the Hilbert series
predicts, such that the b times the monomials in θ are a basis in each weight up to that of the last
b plus that of the last generator. Then:

- The span of the b over P is closed under the generators, and so is the ring that these generate.
- The θ are independent, since n + 1 forms of that ring have independent leading exponents.
- The b are independent over P, since one form acts on them with an irreducible polynomial.

So the generated ring has the whole Hilbert series. The products of the generators with the b are a
presentation, so no minimal relation has a higher weight.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement, count
from math import gcd, prod
from typing import cast

import numpy as np
from sage.libs.pari import pari
from sage.structure.element import RingElement

from ..analytic.values import exponents, norm_bound
from ..linalg.factors import degree_sums
from ..linalg.integers import Array
from ..linalg.modular import residues
from ..linalg.polynomials import in_words
from ..linalg.small_primes import eliminate, inverse, product
from ..runtime import Progress
from .graded import GradedRing

POINTS = 40  # at which the polynomial over P is specialised

Degrees = tuple[int, ...]  # the weights of the θ


def degrees(series: RingElement, number: int, top: int) -> Iterator[tuple[Degrees, RingElement]]:
    """Yield possible weights of the θ, with the series of the b if that ends by ``top``."""
    t = series.numerator().parent().gen()
    for weights in sorted(combinations_with_replacement(range(2, top + 8, 2), number), key=sum):
        numerator = series.numerator() * prod(1 - t**k for k in weights)
        counts, rest = numerator.quo_rem(series.denominator())
        if gcd(*weights) == 2 and not rest and counts.degree() <= top and min(counts.list()) >= 0:
            yield weights, counts


class FreeModule:
    """
    The span of forms b over the polynomials in random θ of some ``weights``.

    A row of ``bases[k]`` is a b times a monomial. Its label has the number of the b, and then the
    exponents.
    """

    def __init__(self, ring: GradedRing, weights: Degrees, seed: int) -> None:
        self._ring, self._weights, self._random = ring, weights, np.random.RandomState(seed)
        self._thetas = list(map(self._multiplication, weights))
        self.bases: dict[int, Array] = {}
        self._labels: dict[int, Array] = {}
        self._forms: dict[int, Array] = {}  # the b of each weight
        self._rank = 0  # the number of the b

    def _multiplication(self, k: int) -> Array:
        """Return the multiplication by a random form of weight k."""
        ring, rows = self._ring, self._ring.rows(self._ring.of_weight(k))
        factors = residues(self._random.randint(0, ring.prime, (1, len(rows))), ring.prime)
        return ring.multiplication(product(factors, rows, ring.prime)[0])

    def is_free_in(self, k: int, expected: int) -> bool:
        """Do the weight k, and return whether it has just so many new b."""
        ring, number = self._ring, len(self._weights)
        rows, labels = [np.zeros((0, len(ring.columns)))], [np.zeros((0, 1 + number), np.int64)]
        for j, (weight, theta) in enumerate(zip(self._weights, self._thetas)):
            if k >= weight:
                used = ~self._labels[k - weight][:, 1 : 1 + j].any(axis=1)
                rows.append(product(self.bases[k - weight][used], theta, ring.prime))
                labels.append(self._labels[k - weight][used] + np.eye(1 + number, dtype=int)[1 + j])
        known, standard = np.concatenate(rows), ring.rows(ring.of_weight(k))
        form = eliminate(known, ring.prime)
        if len(form.rows) < len(known) or len(known) + expected != len(standard):
            return False
        if expected:
            self._forms[k] = standard[form.extended(standard, ring.prime).rows[len(known) :]]
            rows.append(self._forms[k])
            labels.append(np.pad(self._rank + np.arange(expected)[:, None], [(0, 0), (0, number)]))
            self._rank += expected
        self.bases[k], self._labels[k] = np.concatenate(rows), np.concatenate(labels)
        return True

    def has_irreducible_form(self, weight: int) -> bool:
        """Return whether a random form proves to act with an irreducible polynomial over P."""
        ring, prime, x = self._ring, self._ring.prime, self._multiplication(weight)
        size, blocks = self._rank, []
        for k, b in self._forms.items():
            pivots = ring.solver(k + weight)[0]
            solve = cast(Array, inverse(self.bases[k + weight][:, pivots], prime))
            blocks.append((product(product(b, x, prime)[:, pivots], solve, prime), k + weight))
        # A factor over P would have one of its degree at every value of the θ.
        sums = (2 << size // 2) - 1
        for _ in range(POINTS):
            point, rows = self._random.randint(0, prime, len(self._weights)).tolist(), []
            for block, k in blocks:
                owners, powers = self._labels[k][:, 0], self._labels[k][:, 1:].tolist()
                values = [prod(pow(c, e, prime) for c, e in zip(point, m)) % prime for m in powers]
                placed = np.eye(size)[owners] * residues(np.array(values), prime)[:, None]
                rows.append(product(block, placed, prime))
            with Progress("Proof") as progress:
                square = np.concatenate(rows).astype(np.int64) % prime
                found = in_words(square, prime, progress)
            if (sums := sums & degree_sums(pari.Polrev(found) * pari.Mod(1, prime))) == 1:
                return True
        return False


def has_independent_forms(ring: GradedRing) -> bool:
    """Return whether the weights and the leading exponents of the forms have the rank n + 1."""
    field, component = ring.field, ring.component
    trace = next(t for t in count() if norm_bound(field, component, t + 1) > ring.bound)
    found = exponents(field, component, trace)
    columns = [0, *np.searchsorted(ring.columns, found.terms)]
    vectors, leading = [[0] * field.degree, *found.numerators.tolist()], list[list[int]]()
    for k in range(2, ring.top + 1, 2):
        rows = np.ascontiguousarray(ring.rows(ring.of_weight(k))[:, columns].T)
        leading += [[k, *vectors[j]] for j in eliminate(rows, ring.prime).rows]
        if leading and pari.matconcat([pari(v).Col() for v in leading]).matrank() > field.degree:
            return True
    return False


def is_complete(ring: GradedRing, series: RingElement) -> bool:
    """
    Return whether the weights that have been done prove the presentation complete.

    EXAMPLES:

    Over Q the ring is generated by E_4 and E_6. The proof waits for the leading exponent of Δ::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.rings.completeness import is_complete
        sage: from sage_hmf.rings.ring import RingOfForms
        sage: R = RingOfForms(Field.of([0, 1]).unit_ideal, None)
        sage: [is_complete(R.up_to(k), R.hilbert_series) for k in (4r, 10r, 12r)]
        [False, False, True]
    """
    if not ring.generators:
        return False
    last = ring.generators[-1].weight
    for weights, counts in degrees(series, ring.field.degree + 1, ring.top - last):
        if max(weights) <= ring.top and all(map(ring.of_weight, weights)):
            module = FreeModule(ring, weights, ring.top)
            steps = range(0, counts.degree() + last + 1, 2)
            if all(module.is_free_in(k, int(counts[k])) for k in steps):
                return module.has_irreducible_form(last) and has_independent_forms(ring)
    return False
