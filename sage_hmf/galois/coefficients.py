"""
The unitary coefficients a_𝔫/N𝔫^(k₀/2) of a newform, at the ideals of many points of a lattice.

A sieve factors those ideals at once. Each has at most one *large* prime, whose norm is above the
square root of the largest norm. Eigenvalues there are dear, so the terms that matter least get
Deligne's bound in their place. Those that matter still less are not even factored.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isqrt, log2
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..eigenforms.newform import NewEigenform
from ..fields.field import Ideal, Prime, prime_divisors
from ..fields.prime_tables import prime_table
from ..linalg.integers import Array, Gen, from_pari, product
from ..runtime import counted

MOST_ROOT = 7  # of the norm, by which the number of divisors of an ideal is bounded


def _negligible(errors: Array, order: Array, tolerance: float) -> Array:
    """Return the first rows in some order whose errors add up to at most the tolerance."""
    return np.asarray(order[errors[order].cumsum() <= tolerance])


class LatticePoints(NamedTuple):
    """
    Some ν in 𝔟⁻¹ for an ``ideal`` 𝔟, as ``points`` on a ``basis``.

    The ``norms`` are those of the ν𝔟, or of their parts outside a prime that is of no more concern.
    """

    ideal: Ideal
    basis: Gen
    points: Array
    norms: Array

    def divisions(self, prime: Prime) -> Iterator[tuple[Array, Array]]:
        """Yield for k = 1, 2, ... the rows with 𝔭^k dividing ν𝔟, and their points times pole^k."""
        nf, p = prime.field.nf, prime.characteristic
        if not len(rows := np.flatnonzero(self.norms % prime.norm == 0)):
            return
        images = [pari.nfalgtobasis(nf, pari.nfeltmul(nf, prime.pole, x)) for x in self.basis]
        step, points = from_pari(self.basis.matsolve(pari(images).Mat() * p)), self.points[rows]
        while (kept := ~((points := product(points, step)) % p != 0).any(axis=1)).any():
            rows, points = rows[kept], points[kept] // p
            yield rows, points

    def sieve(self, omitted: Prime) -> list[Prime]:
        """Return primes outside which, and outside one ``omitted``, a ν𝔟 has at most one factor."""
        field, largest = self.ideal.field, int(self.norms.max(initial=1))
        below = {p.characteristic for p in [omitted, *self.ideal.primes]}
        below.update(map(int, pari.primes([2, isqrt(largest)])))
        below.update(map(int, prime_divisors(abs(field.polynomial.poldisc()), "a discriminant")))
        above = (q for p in sorted(below) for q in field.primes_above(p))
        return [q for q in above if q.norm <= largest and q is not omitted]

    def ordinary_primes(self, rows: Array, norms: Array) -> Array:
        """Return the place in the prime table of the prime of a given norm, for some of the ν𝔟."""
        field = self.ideal.field
        table, basis = prime_table(field), pari([field.element(x).lift() for x in self.basis])
        basis *= pari([x.content() for x in basis]).denominator()
        places, left = table.norms.searchsorted(norms), np.arange(len(rows))
        while len(left):  # through the primes of each norm
            if (table.norms.take(places[left], mode="wrap") != norms[left]).any():
                raise ArithmeticError("the norm of an ideal has a factor that is no prime of it")
            terms = zip(basis, self.points[rows[left]].T)
            left = left[
                sum(c * table.residues(x, places[left]) for x, c in terms) % norms[left] > 0
            ]
            places[left] += 1
        return places


class UnitaryCoefficients:
    """
    The a_𝔫/N𝔫^(k₀/2) of a ``form`` at its first embedding, as complex doubles.

    EXAMPLES:

    The curve of conductor 11 has a_n = 1, -2, -1, 2, 1, 2 for n up to 6. Here 3 is left out::

        sage: import numpy
        sage: from sage_hmf.galois.coefficients import LatticePoints, UnitaryCoefficients
        sage: f = HilbertNewforms(QQ, 11)[0]._eigenform
        sage: Q, n = f.space.field, numpy.array([1r, 2r, 1r, 4r, 5r, 2r])
        sage: nu = LatticePoints(Q.unit_ideal, pari.matid(1), numpy.arange(1r, 7r)[:, None], n)
        sage: values, _ = UnitaryCoefficients(f).at(nu, Q.primes_above(3r)[0], n, 0r)
        sage: (values * n).real.round(6r).tolist()
        [1.0, -2.0, 1.0, 2.0, 1.0, -2.0]
    """

    def __init__(self, form: NewEigenform) -> None:
        self._form, self._weight = form, form.space.weight
        self._table, self._values = prime_table(form.space.field), np.zeros(0, dtype=complex)
        self._determinants: dict[Prime, complex] = {}

    def bounds(self, norms: Array) -> Array:
        """Bound the coefficients at all the ideals of at least these norms."""
        slack, primes = self._weight.slack, self._weight.field.primes_up_to(2**MOST_ROOT)
        logarithms, k = np.log([p.norm for p in primes])[:, None], np.arange(4 * MOST_ROOT)
        found, sizes = np.inf, np.log(norms)
        for e in [0.5 - slack, *(1 / np.arange(3, MOST_ROOT + 1))]:
            constant = (np.log(k + 1) - e * k * logarithms).max(axis=1).sum()  # for d(𝔫) ≤ C N𝔫^e
            found = np.minimum(found, constant + (e + slack - 0.5) * sizes)
        return np.asarray(np.exp(found))

    def _scaled(self, value: Gen, n: Ideal) -> complex:
        """Return the image of an eigenvalue of the degree 𝔫, over N𝔫^(k_0/2)."""
        size = pari(n.norm**self._weight.top).sqrt(precision=64)
        return complex(self._form.embedded(value, n, 0, 64) / size)

    def _at_primes(self, bound: int) -> Array:
        """Return the coefficients at the first primes, at least up to a norm."""
        form, top, count = self._form, self._weight.top, self._table.count(bound)
        if count > len(self._values) and top * log2(bound) < 2000:
            self._values = form.values_up_to(bound, 0) / self._table.norms[:count] ** (top / 2)
        elif count > len(self._values):  # where an eigenvalue would overflow a double
            form.prepare(primes := form.space.field.primes_up_to(bound))
            values = (self._scaled(form.coefficient(p.ideal), p.ideal) for p in primes)
            self._values = np.array(list(values))
        return self._values

    def _powers(self, prime: Prime) -> Iterator[complex]:
        """Yield the coefficients at 𝔭, 𝔭², and so on."""
        if prime not in self._determinants:
            determinant = self._form.frobenius(prime)[1]
            self._determinants[prime] = self._scaled(determinant, prime**2)
        trace = self._values[self._table.index(prime)]
        previous, value = 1, trace
        while True:
            yield value
            previous, value = value, trace * value - self._determinants[prime] * previous

    def at(
        self, elements: LatticePoints, omitted: Prime, weights: Array, tolerance: float
    ) -> tuple[Array, Array]:
        """
        Return the coefficients at the parts of the ν𝔟 outside an ``omitted`` prime, with errors.

        The sum of the errors times some ``weights`` is within the ``tolerance``.
        """
        values, errors = np.zeros(len(weights), dtype=complex), self.bounds(elements.norms)
        far = _negligible(errors * weights, (errors * weights).argsort(), tolerance / 16)
        rows = np.delete(np.arange(len(weights)), far)
        near = elements._replace(points=elements.points[rows], norms=elements.norms[rows])
        values[rows], errors[rows] = self._factored(
            near, omitted, weights[rows], tolerance * 15 / 16
        )
        return values, errors

    def _factored(
        self, elements: LatticePoints, omitted: Prime, weights: Array, tolerance: float
    ) -> tuple[Array, Array]:
        """Return the coefficients and errors for :meth:`at`, from the factors of the ideals."""
        self._at_primes(root := isqrt(int(elements.norms.max(initial=1))))
        values, large = np.ones(len(elements.norms), dtype=complex), elements.norms.copy()
        sieved: dict[Prime, Array] = {}  # the rows of each large prime that the sieve finds
        for prime in counted(elements.sieve(omitted), "Sieve"):
            multiples = [rows for rows, _ in elements.divisions(prime)]
            if multiples and prime.norm > root:
                (sieved[prime],) = multiples
            elif multiples:
                factors = np.ones(len(multiples[0]), dtype=complex)
                for rows, value in zip(multiples, self._powers(prime)):
                    factors[multiples[0].searchsorted(rows)] = value
                    large[rows] //= prime.norm
                values[multiples[0]] *= factors

        errors = 2 * abs(values) * large ** (self._weight.slack - 0.5)
        needed = np.delete(large, _negligible(errors * weights, np.argsort(-large), tolerance))
        known = self._at_primes(int(needed.max(initial=1)))
        is_known = large <= (bound := self._table.norms[: len(known)].max(initial=1))
        for prime, rows in sieved.items():
            if prime.norm <= bound:
                values[rows] *= known[self._table.index(prime)]
                large[rows] = 1
        rows = np.flatnonzero(is_known & (large > 1))
        values[rows] *= known[elements.ordinary_primes(rows, large[rows])]
        return values * is_known, errors * ~is_known
