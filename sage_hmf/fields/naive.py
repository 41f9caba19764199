"""
The naive normalisation, in which every model of a weight of mixed parity is computed.

Let m_i = (k_0 - k_i)/2, and write x^m for the product of the x_i^m_i over the real places. In mixed
parity that has square roots, and T_𝔭 is x^m times an operator over the field of the weight, for a
totally positive generator x of 𝔭. That quotient is the *naive* operator of Dembélé, Loeffler and
Pacetti, *Non-paritious Hilbert modular forms* (arXiv:1612.06625).

So each ideal 𝔫 gets a totally positive element x_𝔫, multiplicatively. If 𝔫 has a totally positive
generator y, then y/x_𝔫 generates a square, and so (y/x_𝔫)^m lies in the field of the weight. A
model has the T_𝔫/x_𝔫^m, and an expansion the a_𝔫/x_𝔫^m. They keep the usual relations, but an
idele of the centre acts with the further factor x_𝔞^(-2m).

Saved forms and the order of the newforms refer to the x_𝔫, so these may not change.

EXAMPLES:

Over Q(√5) in the weight (3, 2), x^m is the square root of the larger conjugate of x::

    sage: from sage_hmf.fields import naive
    sage: from sage_hmf.fields.field import Field
    sage: from sage_hmf.fields.weights import Weight
    sage: F = Field.of([-1, -1, 1])
    sage: p = F.primes_above(11r)[0]
    sage: naive.generator(p.ideal).lift(), naive.root(Weight.of(F, (3, 2)), p.ideal).square.lift()
    (y + 3, x + 3)
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache, lru_cache
from math import ceil, exp, floor, log, prod, sqrt
from typing import NamedTuple

import numpy as np
from sage.libs.pari import pari

from ..linalg.integers import Array, Gen, from_pari
from ..runtime import reproducible
from .field import Field, Ideal, Prime
from .narrow import narrow_class_group
from .weights import Weight

MARGIN = 1 + 2**-20  # against the errors of logarithms in floating point


class Radical(NamedTuple):
    """A ``factor`` times the positive root of any ``square``. Both lie in the field of a weight."""

    factor: Gen
    square: Gen = None


@cache
def _complements(field: Field) -> dict[int, Ideal]:
    """
    Return the least ideal in each narrow class that is a square times some of the first primes.

    These are the primes whose classes are no such products of the primes before them.
    """
    group, primes = narrow_class_group(field), field.primes()
    least: dict[int, Ideal] = {}
    candidates = [a**2 for a in group.representatives]
    while True:
        for ideal in sorted(candidates):
            least.setdefault(group.index(ideal), ideal)
        if len(least) == group.order:
            return least
        prime = next(p.ideal for p in primes if group.index(p.ideal) not in least)
        candidates += [a * prime for a in candidates]


def logarithms(field: Field, x: Gen) -> Array:
    """Return the logarithms of the absolute values of an element at the real places."""
    return np.array([float(abs(v).log()) for v in pari.nfeltembed(field.nf, x, precision=128)])


@cache
def _square_units(field: Field) -> Array:
    return np.array([2 * logarithms(field, unit) for unit in field.units[1:]])


@reproducible
def _of_least_trace(ideal: Ideal) -> Gen:
    """
    Return the totally positive generator of the least trace, and then the least coefficients.

    Let a generator of norm 1 have the trace t. The positive logarithms of a better one add up to at
    most the largest k log(t/k), and so it lies in a ball of the lattice of the units.
    """
    field, group = ideal.field, narrow_class_group(ideal.field)
    first, n = group.least_generator(ideal), field.degree
    centre = logarithms(field, first).mean()
    size = float(first.trace().log()) - centre
    positive = max(k * (size - log(k)) for k in range(1, n + 1))
    radius, found = sqrt(positive * (positive + size)), []
    for x in (first * unit for unit in group.unit_classes):
        rows = np.vstack([_square_units(field), logarithms(field, x) - centre])
        gram = rows @ rows.T
        gram[-1, -1] += (0.6 * radius) ** 2  # so that x has the exponent 0 or ±1
        form = pari.matrix(n, n, gram.ravel().tolist())
        if len(short := form.qfminim(1.36 * MARGIN * radius**2, flag=2)[2]):
            points = from_pari(short)
            points = points[points[:, -1] != 0] * points[points[:, -1] != 0, -1:]
            traces = np.logaddexp.reduce(points @ rows, axis=1)
            for point in points[traces <= size + log(MARGIN)].tolist():
                found.append(prod((u ** (2 * e) for u, e in zip(field.units[1:], point)), start=x))
    return min(found, key=lambda x: (x.trace(), list(x.lift().Vecrev(n))))


@lru_cache(maxsize=2**16)
def _prime_generator(prime: Prime) -> Gen:
    group = narrow_class_group(prime.field)
    return _of_least_trace(prime.ideal / _complements(prime.field)[group.index(prime.ideal)])


def generator(ideal: Ideal) -> Gen:
    """Return x_𝔫. At a prime it generates 𝔭/𝔠, where 𝔠 is (1) if the narrow class of 𝔭 is."""
    return prod((_prime_generator(p) ** e for p, e in ideal), start=ideal.field.element(1))


def cofactor(ideal: Ideal) -> Ideal:
    """Return the ideal 𝔫/x_𝔫."""
    group, complements = narrow_class_group(ideal.field), _complements(ideal.field)
    return prod((complements[group.index(p.ideal)] ** e for p, e in ideal), start=ideal**0)


def radical(weight: Weight, x: Gen) -> Radical:
    """Return x^m for a totally positive x."""
    return Radical(weight.determinant_twist(x), weight.monomial(x, lambda k: (weight.top - k) % 2))


def root(weight: Weight, ideal: Ideal) -> Radical:
    """Return the x_𝔫^m by which a model divides T_𝔫. With one parity it is 1."""
    if not weight.is_mixed:
        return Radical(pari(1))
    half = Ideal(ideal.field, {p: e // 2 for p, e in ideal})
    factor, square = radical(weight, generator(ideal / half**2))
    return Radical(factor * weight.monomial(generator(half), lambda k: weight.top - k), square)


def at_element(weight: Weight, x: Gen) -> Gen:
    """Return the scalar that takes a model's T_𝔫 to T_𝔫/x^m, where 𝔫 = (x) and x ≫ 0."""
    if weight.is_mixed:
        return twist(weight, generator(weight.field.ideal(x)) / x)
    return weight.determinant_twist(1 / x)


def real_root(weight: Weight, ideal: Ideal, bits: int) -> Gen:
    """Return the :func:`root` as a real number, with a relative error below 2^-bits."""
    if not weight.is_mixed:
        return pari(1)
    bits += 64
    values = pari.nfeltembed(ideal.field.nf, generator(ideal), precision=bits)
    square = prod(v ** (weight.top - k) for v, k in zip(values, weight.entries))
    return pari(square).sqrt(precision=bits)


@lru_cache(maxsize=2**12)
def twist(weight: Weight, x: Gen) -> Gen:
    """Return x^m in the field of the weight, for a totally positive x that generates a square."""
    factor, square = radical(weight, x)
    scalars, _, found = weight.scalars.with_square_root(square)
    if scalars is not weight.scalars:
        raise ArithmeticError("a square root is missing from the field of the weight")
    return factor * found


@lru_cache(maxsize=2**12)
def determinant(weight: Weight, ideal: Ideal) -> Gen:
    """Return what takes the place of N𝔞^(k_0 - 1). If 𝔞 = (x), it is ∏ x_i^(k_i - 1)."""
    factor = weight.monomial(generator(ideal), lambda k: k - weight.top)
    return factor * ideal.norm ** (weight.top - 1)


@lru_cache(maxsize=2**16)
def _prime_bound(weight: Weight, prime: Prime) -> int:
    ascending = np.sort(logarithms(prime.field, _prime_generator(prime)))
    power = prime.norm ** (weight.top - 1)
    excess = float(ascending @ (np.sort(weight.entries) - weight.top)) + log(MARGIN)
    exponent = floor(excess / log(2))  # which is kept out of floating point
    return ceil(Fraction(exp(excess - exponent * log(2))) * Fraction(2) ** exponent * power)


def determinant_bound(weight: Weight, ideal: Ideal) -> int:
    """Return a bound on the conjugates of the :func:`determinant` of an integral ideal."""
    return prod(_prime_bound(weight, prime) ** e for prime, e in ideal)
