"""
The Asai L-function of a newform over a quadratic field: that of the tensor induction of ρ to Q.

The source is Asai, *On certain Dirichlet series associated with Hilbert modular forms and Rankin's
method*. At a split prime the representation is ρ_𝔭 ⊗ ρ_𝔭′. At any other, the sum of two characters
gives their restrictions to Q_p and the induction of one times the conjugate of the other. It keeps
a quadratic form up to the restriction ω of the central character to Q.

The eigenvalues give the factor at p unless the level has a prime above it with a_𝔭 = 0. There the
local types leave a few shapes for ``fitting``, which also tells whether there is a pole at k₀.
"""

from __future__ import annotations

from functools import partial
from itertools import islice
from math import prod

import numpy as np
from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..analytic.digits import IMAGINARY
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twisted import TwistedEigenform
from ..eigenforms.twists import as_twist
from ..fields.characters import Character
from ..fields.conductors import depths
from ..fields.field import Field
from ..fields.prime_tables import prime_table
from ..fields.symmetries import siblings
from ..galois.local import SPECIAL, SUPERCUSPIDAL, local_component
from ..hecke.operators import hecke
from ..linalg.integers import Gen, X
from .fitting import LFamily, OpenFactor, Shape

TRIALS = 8  # split primes, at which the eigenvalues must be conjugate if there is a pole


def _rationals() -> Field:
    return Field.of([0, 1])


def restriction(chi: Character) -> Character:
    """Return the Dirichlet character n ↦ χ((n)). That twists As f into As(f ⊗ χ)."""
    modulus = _rationals().ideal(pari(chi.conductor.hnf[0, 0]))
    return Character.of(modulus, chi.order, lambda p: chi(chi.field.ideal(pari(p.norm))))


def _good_factor(form: NewEigenform, p: int, embedding: int, bits: int) -> Gen:
    """Return the Euler polynomial at p, where a prime above p does not divide the level."""
    embed, above = form.all_embeddings[embedding], form.space.field.primes_above(p)
    (a, d), (b, e) = ([embed(x, bits) for x in form.frobenius(above[k])] for k in (0, -1))
    if above[0].norm > p:
        return (1 - a * X + d * X**2) * (1 - d * X**2)
    if len(above) == 1:
        return (1 - (a**2 - 2 * d) * X + d**2 * X**2) * (1 - d * X)
    middle = a**2 * e + b**2 * d - 2 * d * e
    return 1 - a * b * X + middle * X**2 - a * b * d * e * X**3 + (d * e) ** 2 * X**4


def _shapes(species: list[str], p: int, symbol: int, has_pairing: bool) -> list[Shape]:
    """
    Return the possible factors above p, which splits as the Kronecker ``symbol`` says.

    If ω is unramified, the form pairs the invariants of inertia. If not, they are isotropic.
    """
    one, line = Shape(X**0), Shape(X**0, (X, IMAGINARY * X))
    is_mixed, signs = len(set(species)) > 1, (X, -X)
    if SUPERCUSPIDAL in species:
        if is_mixed or not has_pairing:
            return [one]
        return [one, *map(Shape, [1 - X, 1 + X, 1 - X**2])]
    if is_mixed:
        return [one, Shape(1 + X**2 / p, (X,)) if has_pairing else line]
    if SPECIAL in species:  # a character times the sum of χ_D and the Steinberg of GL(3)
        factors = [(1 - t / p) * (1 - symbol * t) for t in signs]
        factors += [1 - t for t in signs if not symbol]
        return [one, *map(Shape, factors * has_pairing)]
    if not has_pairing:
        plane = Shape(X**0, (*line.directions, X**2, IMAGINARY * X**2))
        return [one, line, *[plane] * (symbol == 1)]
    if symbol == 1:
        return [one, Shape.reciprocal(1), Shape.reciprocal(2)]
    induced = [X**0, 1 - X**2] if symbol else [X**0, 1 - X, 1 + X]
    return [*map(Shape, induced), *(Shape((1 + X**2) * P, (X * P,)) for P in induced)]


class Asai(LFamily):
    """
    The Asai L-functions of the conjugates of a ``form``.

    EXAMPLES:

    The first form of level 1 over Q(√5) is the lift of one with the character χ_5::

        sage: from sage_hmf.lfunctions.asai import Asai
        sage: f = HilbertNewforms(QuadraticField(5), 1, 6)[0]._eigenform
        sage: equation = Asai(f).series(0r).equation
        sage: equation.conductor, equation.has_pole
        (5, True)
    """

    def __init__(self, form: NewEigenform) -> None:
        if restriction((twist := as_twist(form, None)).psi).order == 1:
            form = twist.origin
        (level, weight, *_), self.form = form.space, form
        self._field, self._omega = level.field, restriction(form.character)
        self._discriminant = self._field.nf.disc()
        self._bad = sorted({p.characteristic for p in (level * self._field.different).primes})
        self._exponents = {p: e for p in self._bad if (e := self._exponent(p)) is not None}
        conductor = prod(p**e for p, e in self._exponents.items())
        gap, is_self_dual = (weight.top - min(weight.entries)) // 2, self._omega.order == 1
        shifts = [j - x for x in (gap, weight.top - 1 - gap) for j in (0, 1)]
        # A pole means that the conjugate of the form is its dual.
        pairs = islice(siblings(level, self._field.element(pari(0))), TRIALS)
        has_pole = is_self_dual and not gap and all(form.mean(p) == form.mean(q) for p, q in pairs)
        turn = QQ(0) if is_self_dual else None  # since the representation is then orthogonal
        equation = FunctionalEquation(
            conductor, shifts, 2 * weight.top - 1, turn, is_self_dual, has_pole
        )
        factors = [self._open_factor(p) for p in self._bad if p not in self._exponents]
        super().__init__(form, equation, factors)

    def _local(self, p: int) -> list[tuple[int, int]]:
        """Return the exponents of the level and of the character at each prime above p, sorted."""
        level, conductor = self.form.space.level, self.form.space.conductor
        above = self._field.primes_above(p)
        return sorted((level.valuation(prime), conductor.valuation(prime)) for prime in above)

    def _multiplier(self, p: int) -> Gen:
        """Return ω(p) in the Hecke field, or 0 if ω is ramified at p."""
        omega, chi = self._omega, self.form.character
        if omega.conductor.norm % p == 0:
            return pari(0)
        angle = omega(_rationals().ideal(pari(p))) * chi.order // omega.order
        return self.form.central_value(chi.with_value(angle)) if angle else pari(1)

    def _exponent(self, p: int) -> int | None:
        """Return the exponent of the conductor at p, if the eigenvalues give the factor there."""
        local, delta = self._local(p), int(self._discriminant.valuation(p))
        (n, c), (m, d) = local[0], local[-1]
        if not n:
            return 2 * m + delta
        if all(x == (1, 0) for x in local):
            return 2 + delta
        if all(x in ((1, 0), (x[0], x[0])) for x in local):
            norm, omega = pari(self.form.space.level.norm), pari(self._omega.conductor.norm)
            return int((norm * omega).valuation(p)) + delta
        if depths(m, d)[1] > depths(n, c)[0] and m > 1:  # so that nothing cancels
            return 2 * m
        twist = as_twist(self.form, None)
        if twist.origin.space.level.norm % p:
            c = int(pari(restriction(twist.psi).conductor.norm).valuation(p))
            return None if c and delta else 4 * c + delta
        return None

    def _open_factor(self, p: int) -> OpenFactor:
        """Return the possible factors at p. The conductor is 4 less the degree, and a wild part."""
        species = [local_component(self.form, q).species for q in self._field.primes_above(p)]
        multiplier, symbol = self._multiplier(p), int(self._discriminant.kronecker(p))
        slopes = [float(depths(*x)[0]) - 1 for x in self._local(p)]
        slope = max([0, int(self._discriminant.valuation(p)) - 1, *slopes])
        shapes = []
        for shape in _shapes(species, p, symbol, multiplier != 0):
            tame = 4 - shape.degree
            shapes += [shape._replace(exponent=tame + e) for e in range(int(tame * slope) + 1)]
        return OpenFactor(p, shapes, multiplier or pari(1))

    def _factor(self, p: int, embedding: int, bits: int) -> Gen:
        """Return the Euler polynomial at a prime where it is not open."""
        form, symbol, local = self.form, int(self._discriminant.kronecker(p)), self._local(p)
        if not local[0][0]:
            return _good_factor(form, p, embedding, bits)
        embed = form.all_embeddings[embedding]
        if isinstance(form, TwistedEigenform) and form.twist.origin.space.level.norm % p:
            twist = form.orbit.at(embed, form.presentation)
            if (xi := restriction(twist.psi)).conductor.norm % p:
                value = pari.rootsof1(xi.order, precision=bits)[xi(_rationals().ideal(pari(p)))]
                factor = _good_factor(twist.origin, p, twist.embedding, bits)
                return factor.subst(X, value * X)
        first = embed(form.coefficient(self._field.ideal(pari(p))), bits)
        if all(x == (1, 0) for x in local):
            return (1 - first * X) * (1 - symbol * p * first * X)
        both = embed(self._multiplier(p), bits) * p ** (2 * form.space.weight.top - 2)
        return (1 - first * X) * (1 - both / first * X) if first else X**0

    def known(self, embedding: int) -> EulerProduct:
        def others(bound: int, bits: int) -> list[tuple[int, Gen]]:
            small = set(map(int, pari.primes([2, pari(bound).sqrtint()]))) - set(self._bad)
            primes = (p for p in small | set(self._exponents) if p <= bound)
            return [(p, self._factor(p, embedding, bits)) for p in primes]

        slack = 2 * self.form.space.weight.slack
        return EulerProduct(_rationals(), partial(self._columns, embedding), slack, others, 2)

    def _columns(self, embedding: int, bound: int, bits: int) -> list[Gen]:
        """Return the a_(p) at the good p above the square root of a bound, and 0 at the others."""
        form, table, rational = self.form, prime_table(self._field), prime_table(_rationals())
        count, size = rational.count(bound), table.count(bound)
        primes, norms = rational.norms[:count], table.norms[:size]
        is_split = np.isin(primes, norms)
        is_wanted = (primes**2 > bound) & ~np.isin(primes, [p for p in self._bad if p <= bound])
        inert = np.flatnonzero(is_wanted & ~is_split).tolist()
        # The inert primes are by far the dearest. They choose the source, or are refused, first.
        if inert:
            as_twist(form, None).origin.supply.cheapest_list(primes[inert] ** 2)
        above = [self._field.primes_above(int(primes[k]))[0] for k in inert]
        form.prepare(above)
        traces, values = [pari(0)] * count, form.euler_factors(embedding, bound, bits)[0]
        for k, prime in zip(inert, above):
            traces[k] = form.all_embeddings[embedding](form.eigenvalue(hecke(prime)), bits)
        split = np.flatnonzero(is_wanted & is_split)
        for k, place in zip(split.tolist(), norms.searchsorted(primes[split]).tolist()):
            traces[k] = values[place] * values[place + 1]
        return [pari(traces)]
