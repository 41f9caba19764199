"""The narrow class group Cl⁺(F), totally positive units, and balanced generators."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache
from math import lcm, prod
from typing import NamedTuple

from sage.libs.pari import pari

from ..linalg.integers import Array, Gen
from ..runtime import reproducible
from .field import Field, Ideal, Prime


class Rescaling(NamedTuple):
    """The result of :meth:`NarrowClassGroup._rescaling`, which explains it."""

    scalar: Gen
    ideal: Ideal
    generator: Gen
    narrow_class: int
    multiple: Array
    excess: int


def _size(x: Gen) -> tuple[Gen, list[Gen]]:
    return x.trace(), list(x.lift().Vecrev())


@reproducible
def _principal(bnf: Gen, hnf: Gen) -> Gen:
    return pari.bnfisprincipal(bnf, hnf, 3)[1]


def _reduced_signs(field: Field, x: Gen, units: list[tuple[int, Gen]]) -> tuple[int, Gen]:
    """Clear signs of x by ``units``. Each element follows the bits of its negative places."""
    negative = sum(1 << place for place, sign in enumerate(field.signs(x)) if sign < 0)
    for places, unit in units:
        if negative ^ places < negative:
            x, negative = x * unit, negative ^ places
    return negative, x


def is_balanced(x: Gen) -> bool:
    """Return whether the conjugates of a totally positive element are of about one size."""
    degree = x.mod().poldegree()
    return bool(x.trace() ** degree <= (16 * degree) ** degree * x.norm())


class NarrowClassGroup:
    """
    The narrow class group. A class is known by the index of its least integral ideal.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.narrow import narrow_class_group
        sage: G = narrow_class_group(Field.of([-15, 0, 1]))
        sage: [a.norm for a in G.representatives], len(G.unit_classes)
        ([1, 2, 3, 6], 2)
    """

    @reproducible
    def __init__(self, field: Field) -> None:
        self.field = field
        self._bnr = pari.bnrinit(field.bnf, [1, [1] * field.degree], 1)
        self.order = int(self._bnr[4][0])
        self.invariants = [int(d) for d in self._bnr[4][1]]
        least: dict[tuple[int, ...], Ideal] = {}
        bound = 1
        while len(least) < self.order:
            for ideal in field.ideals_up_to(bound):
                least.setdefault(self._logarithm(ideal), ideal)
            bound *= 2
        self.representatives = list(least.values())
        self.denominator = lcm(*(a.norm for a in self.representatives))  # of their inverses
        self._indices = {logarithm: index for index, logarithm in enumerate(least)}
        self._prime_logarithm = cache(reproducible(lambda prime: self._logarithm(prime.ideal)))
        self.rescaling = lru_cache(maxsize=1024)(self._rescaling)

    def _logarithm(self, ideal: Ideal) -> tuple[int, ...]:
        return tuple(map(int, pari.bnrisprincipal(self._bnr, ideal.hnf, 0)))

    def index(self, ideal: Ideal) -> int:
        """Return the index of the class of ``ideal``."""
        if self.order == 1:
            return 0
        terms = [[e * x for x in self._prime_logarithm(prime)] for prime, e in ideal]
        sums = (sum(term[k] for term in terms) % d for k, d in enumerate(self.invariants))
        return self._indices[tuple(sums)]

    @cached_property
    @reproducible
    def principal(self) -> dict[int, Gen]:
        """For each class of principal ideals, a generator of its representative."""
        found = {}
        for index, ideal in enumerate(self.representatives):
            exponents, generator = pari.bnfisprincipal(self.field.bnf, ideal.hnf, 3)
            if not any(e != 0 for e in exponents):
                found[index] = self.field.element(generator)
        return found

    def is_principal(self, ideal: Ideal) -> bool:
        """Return whether an ideal has a generator, of any signs."""
        return self.index(ideal) in self.principal

    def _coset(self, ideal: Ideal, indices: Iterable[int]) -> set[int]:
        return {self.index(ideal * self.representatives[k]) for k in indices}

    @cached_property
    def generators(self) -> list[Ideal]:
        """Each representative that is outside the group of those before it."""
        generators, span = [], {0}
        for index, ideal in enumerate(self.representatives):
            if index not in span:
                generators.append(ideal)
                coset = self._coset(ideal, span)
                while coset.isdisjoint(span):
                    span, coset = span | coset, self._coset(ideal, coset)
        return generators

    @cached_property
    def wide_representatives(self) -> list[Ideal]:
        """The least integral ideal in each class of Cl(F)."""
        least, seen = [], set()
        for index, ideal in enumerate(self.representatives):
            if index not in seen:
                least.append(ideal)
                seen |= self._coset(ideal, self.principal)
        return least

    def coprime_representative(self, ideal: Ideal, modulus: Ideal) -> Ideal:
        """Return an integral ``ideal``, or another in its class, that is coprime to ``modulus``."""
        if ideal.is_coprime(modulus):
            return ideal
        primes = (prime.ideal for prime in modulus.coprime_primes())
        return next(prime for prime in primes if self.index(prime) == self.index(ideal))

    @reproducible
    def generator(self, ideal: Ideal) -> Gen:
        """Return a totally positive generator of an ideal in the trivial class."""
        if ideal.is_one():
            return self.field.element(1)
        return self.field.element(pari.bnrisprincipal(self._bnr, ideal.hnf, 1)[1])

    def any_generator(self, ideal: Ideal) -> Gen:
        """Return a generator of a principal ideal, which is totally positive if any is."""
        if ideal.is_one():
            return self.field.element(1)
        x = self.field.element(_principal(self.field.bnf, ideal.hnf))
        return _reduced_signs(self.field, x, self._units_by_signs)[1]

    @cached_property
    def _units_by_signs(self) -> list[tuple[int, Gen]]:
        """Units after the bits of the places where they are negative, which are in echelon form."""
        found: list[tuple[int, Gen]] = []
        for unit in self.field.units:
            negative, x = _reduced_signs(self.field, unit, found)
            if negative:
                found.append((negative, x))
        return found

    def least_generator(self, ideal: Ideal) -> Gen:
        """Return a totally positive generator whose trace no small unit lowers."""
        best, units = self.generator(ideal), self.field.units[1:]
        steps = [u**e for u in [*self.unit_classes, *(u**2 for u in units)] for e in (1, -1)]
        while (x := min((best * u for u in steps), key=_size)) != best:
            best = x
        return best

    @cached_property
    def unit_classes(self) -> list[Gen]:
        """The totally positive units modulo squares, with 1 first."""
        return self.units_positive_at(range(self.field.degree))

    @cached_property
    def selmer_elements(self) -> list[Gen]:
        """Elements that, with the squares, give each totally positive generator of a square."""
        squares = (a**2 for a in self.representatives[1:] if not self.index(a**2))
        return [*self.unit_classes[1:], *map(self.least_generator, squares)]

    @reproducible
    def units_positive_at(self, places: Sequence[int]) -> list[Gen]:
        """Return the units positive at ``places``, modulo squares, with u_i u_j = u_(i XOR j)."""
        field, units = self.field, self.field.units
        signs = [int(field.signs(unit)[place] < 0) for place in places for unit in units]
        padded = pari.matrix(len(places) + 1, len(units), signs + [0] * len(units))
        classes = [field.element(1)]
        for relation in pari.Mod(padded, 2).matker():
            unit = prod(u for u, e in zip(units, relation) if e != 0)
            classes += [unit * u for u in classes]
        return classes

    def balancing_scalar(self, weight: Gen, ideal: Ideal, avoided: Prime | None = None) -> Gen:
        """Return κ in ``ideal`` such that κ² ``weight`` is of about one size at all real places."""
        gram, nf = self.field.trace_form(weight, ideal), self.field.nf
        basis = ideal.hnf * (gram / gram.content()).qflllgram()
        if avoided is not None:
            least = ideal.valuation(avoided)
            basis = [x for x in basis if pari.nfeltval(nf, x, avoided.prid) == least]
        return self.field.element(basis[0])

    def _rescaling(self, scale: Ideal, norm: Ideal, unit_class: int = 0) -> Rescaling:
        """
        Prepare a lattice 𝔰J, where J has the reduced norm 𝔫, for a search in floating point.

        Return a ``scalar`` κ for which the ``ideal`` 𝔞 = κ𝔰 is integral and small, and a totally
        positive integer ``generator`` ϖ with 𝔞²𝔫 = ϖ𝔠, where 𝔠 represents the ``narrow_class``.
        Up to a square, ϖ runs over all such generators as ``unit_class`` varies. The conjugates of
        ϖ are of about one size however large the regulator is: κ takes up the imbalance.
        So κ may be huge. It has a small ``multiple``, by an integer of the norm ``excess``.
        """
        total = scale**2 * norm
        index = self.index(total)
        representative = self.representatives[index]
        weight = self.any_generator(total / representative) * self.unit_classes[unit_class]
        factor = Ideal(self.field, {p: (e + 1) // 2 for p, e in representative / norm if e > 0})
        scalar = self.balancing_scalar(weight, factor / scale)
        ideal, scalar_norm = scale**0, scalar.norm()
        if abs(scalar_norm) * scale.norm != 1:
            ideal = self.field.ideal(scalar) * scale
        multiple = scalar
        if not is_balanced(scalar**2):
            multiple = self.balancing_scalar(scalar**0, ideal / scale)
        small = self.field.coordinates(multiple), int(multiple.norm() / scalar_norm)
        return Rescaling(scalar, ideal, scalar**2 * weight, index, *small)


narrow_class_group = cache(NarrowClassGroup)
