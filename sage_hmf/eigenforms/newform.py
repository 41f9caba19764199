"""A newform as plain data: its space, its orbit and its eigenvalues."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from itertools import count
from math import isqrt, lcm, pi, prod
from operator import mul
from typing import Any

import numpy as np
from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..analytic.dirichlet import DirichletSeries
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..expansions.series import Growth
from ..fields import naive
from ..fields.characters import Character
from ..fields.field import Ideal, Prime
from ..fields.labels import character_label, field_label, ideal_label, letters
from ..fields.prime_tables import prime_table
from ..fields.scalars import RATIONALS, Embedding, embeddings
from ..fields.space_names import SpaceName
from ..fields.value_fields import value_field
from ..hecke.combinations import Combination
from ..hecke.operators import (
    Operator,
    atkin_lehner,
    atkin_lehner_scale,
    determinant,
    diamond,
    hecke,
    multiplicative,
    root_of_unity,
    scalar_generator,
    with_determinants,
)
from ..linalg.integers import Array, Gen, compact, integers
from ..modular_forms.models import hilbert_model
from ..runtime import counted, phase
from ..splitting.hecke_field import OrbitEigenvalues, Presentation, presentation
from ..splitting.large_orbit import LARGEST_SMALL, LargeOrbit
from ..splitting.orbit import Orbit
from ..splitting.orbit_list import new_orbits
from ..splitting.systems import Eigensystem, at_primes, in_order, large_systems, without_repeats
from .eigenform import Eigenform
from .lists import EigenvalueList
from .sources import OFFERS, Source, Supply, first_orbits


class NewEigenform(Eigenform):
    """
    The Galois orbit of newforms at a ``position`` in a ``space``, with its ``dimension``.

    All else is computed on demand, so a saved form needs no model for the eigenvalues that it has.
    In mixed parity the exact eigenvalues are the naive ones, and the complex ones are the a_𝔭.

    EXAMPLES:

    The paper's form of level 3w + 7 over Q(√5)::

        sage: from sage_hmf.eigenforms.newform import newforms
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: F = Field.of([-1, -1, 1])
        sage: f, = newforms(SpaceName(F.ideal(pari('3*y + 7')), Weight.two(F)))
        sage: f.dimension, f.coefficient(F.ideal(2)).minpoly()
        (2, x^2 + 2*x - 4)
    """

    is_induced = False  # whether it was made from a Hecke character, and not found in a model
    #: What is printed in place of the position, if that would need a large space.
    nickname: str | None = None

    def __init__(self, space: SpaceName, position: int, dimension: int) -> None:
        self.space, self.position, self.dimension = space, position, dimension
        self.eigenvalues: dict[Operator, Gen] = {}  # those that are known
        #: These may give a cheaper source: see ``sources``. None knows the naive normalisation.
        self.offers = [] if space.weight.is_mixed else list(OFFERS)

    @staticmethod
    def of(space: SpaceName, position: int, orbit: Orbit) -> NewEigenform:
        """Return the form of an orbit that a splitting has found."""
        form = NewEigenform(space, position, orbit.dimension // space.scalars.degree)
        form.orbit = orbit
        return form

    @property
    def degree(self) -> int:
        """The degree of the Hecke field over Q."""
        return self.dimension * self.space.scalars.degree

    @cached_property
    def orbit(self) -> Orbit:
        """The orbit in a model, whose traces and polynomials need no Hecke field."""
        return first_orbits(hilbert_model(self.space), self.position, self.dimension)[self.position]

    @cached_property
    def presentation(self) -> Presentation:
        """The generator of the Hecke field, which does not depend on the model."""
        with phase("Hecke field of degree %s", self.orbit.dimension):
            return presentation(self.orbit)

    @cached_property
    def source(self) -> Source:
        """The first source of eigenvalues: the operators of the model of the orbit."""
        return OrbitEigenvalues(self.orbit, self.presentation)

    @property
    def polynomial(self) -> Gen:
        return self.presentation.polynomial

    @cached_property
    def embeddings(self) -> list[Embedding]:
        return embeddings(self.polynomial, self.space.scalars, self.base_generator())

    @cached_property
    def all_embeddings(self) -> list[Embedding]:
        """The :attr:`embeddings`, and after them those that move the base ring."""
        if self.degree == self.dimension:
            return self.embeddings
        kappa, root = self.base_generator(), self.space.scalars.root(128)
        every = embeddings(self.polynomial, RATIONALS, RATIONALS.generator)
        return self.embeddings + [e for e in every if abs(e(kappa, 128) - root) > 2**-100]

    @cached_property
    def supply(self) -> Supply:
        """The other sources of eigenvalues, which are taken when they pay."""
        return Supply(self, newforms)

    def eigenvalue(self, operator: Operator) -> Gen:
        if operator not in self.eigenvalues:
            missing = self._missing([operator.prime]) if operator.letter == "T" else []
            source = self._cheapest(missing)
            self.eigenvalues[operator] = (source or self.source).value(operator)
        return self.eigenvalues[operator]

    def coefficient(self, n: Ideal) -> Gen:
        return multiplicative(n, self.space, with_determinants(self.space, self.eigenvalue), mul)

    def embedded(self, value: Gen, n: Ideal, embedding: int, bits: int) -> Gen:
        """Return the complex eigenvalue of an operator of the degree 𝔫, from its exact one."""
        image = self.all_embeddings[embedding](value, bits)
        return image * naive.real_root(self.space.weight, n, bits)

    def _read(self, source: Source, operators: list[Operator]) -> None:
        source.prepare(operators)
        for operator in counted(operators, "Eigenvalues"):
            self.eigenvalues[operator] = source.value(operator)

    def _missing(self, primes: list[Prime]) -> list[Operator]:
        """Return the T_𝔭 at the good primes among some, whose eigenvalues are not known."""
        good = (hecke(p) for p in primes if not self.space.level.valuation(p))
        return [T for T in good if T not in self.eigenvalues]

    def _cheapest(self, missing: list[Operator]) -> Source | None:
        return self.supply.cheapest(integers([T.ideal.norm for T in missing])) if missing else None

    def prepare(self, primes: list[Prime], others: Sequence[Operator] = ()) -> None:
        """Find the a_𝔭 at many primes, and in the same pass over the model some ``others``."""
        if source := self._cheapest(missing := self._missing(primes)):
            self._read(source, missing)
        if rest := [T for T in (*missing, *others) if T not in self.eigenvalues]:
            self._read(self.source, rest)

    def from_operators(self, primes: list[Prime]) -> list[Gen]:
        """Return the eigenvalues at some primes. Those that are not known come from operators."""
        if missing := [T for T in map(hecke, primes) if T not in self.eigenvalues]:
            self._read(self.source, missing)
        return [self.eigenvalues[hecke(p)] for p in primes]

    def _list(self, bound: int) -> EigenvalueList | None:
        """Return the cheapest source for all the primes up to a norm, if it gives an array."""
        table = prime_table(self.space.field)
        if (count := table.count(bound)) <= len(self.eigenvalues):  # which may all be known
            return None
        return self.supply.cheapest_list(table.norms[:count])

    def _values_up_to(self, bound: int, embedding: int, bits: int) -> list[Gen]:
        self.prepare(primes := self.space.field.primes_up_to(bound))
        return [self.embedded(self.eigenvalue(hecke(p)), p.ideal, embedding, bits) for p in primes]

    def traces_up_to(self, bound: int) -> Array:
        """Return the traces to Q of the a_𝔭 up to a norm. The operators need no Hecke field."""
        if listed := self._list(bound):
            return compact(listed.up_to(bound)[:, 0].copy())
        missing = self._missing(primes := self.space.field.primes_up_to(bound))
        if source := self._cheapest(missing):
            self._read(source, missing)
        elif missing or not self.eigenvalues:
            return integers(self.orbit.traces(primes))
        return integers([int(self.eigenvalue(hecke(p)).trace()) for p in primes])

    def values_up_to(self, bound: int, embedding: int) -> Array:
        """Return the a_𝔭 up to a norm under an embedding, as doubles."""
        embed = self.all_embeddings[embedding]
        if listed := self._list(bound):
            values = listed.basis.rounded(listed.up_to(bound), embed)
        else:
            values = np.array(list(map(complex, self._values_up_to(bound, embedding, 64))), complex)
        return values.real.copy() if self.polynomial.polsturm() else values

    def base_generator(self) -> Gen:
        """Return the generator of the base ring, as an element of the Hecke field."""
        return self.eigenvalue(scalar_generator(self.space.field))

    def growth(self) -> Growth:
        weight = self.space.weight
        return Growth(0, (weight.top + 1) / 2 + weight.slack)  # Deligne's bound, and σ_0(n) ≤ N(n)

    @cached_property
    def character(self) -> Character:
        """The central character, or the first of its conjugates over the base ring."""
        if character := self.space.sole_character:
            return character
        candidates = self.orbit.characters  # which are its conjugates over Q
        if len(candidates) == 1 or self.space.scalars.degree == 1:
            return candidates[0]
        scalars, kappa, root = value_field(self.space.weight, candidates[0])
        k = next(k for k in count() if (root + k * kappa).minpoly().poldegree() == scalars.degree)
        relation, shift = (root + k * kappa).minpoly(), k * self.base_generator()
        values = ((chi, self.eigenvalue(root_of_unity(chi)) + shift) for chi in candidates)
        return next(chi for chi, value in values if relation.subst("x", value) == 0)

    @property
    def known_character(self) -> Character | None:
        return self.space.character or (self.character if self.character.order <= 2 else None)

    def central_value(self, ideal: Ideal) -> Gen:
        """Return the value of the central character at an ideal, in the Hecke field."""
        return self.eigenvalue(diamond(ideal, self.space.character))

    @cached_property
    def _place(self) -> tuple[Character, int]:
        """The character and the position among its forms, whichever space gave this form."""
        if self.space.sole_character:
            return self.character, self.position
        earlier = first_orbits(self.orbit.model, self.position, self.dimension)[:-1]
        forms = (NewEigenform.of(self.space, k, orbit) for k, orbit in enumerate(earlier))
        return self.character, sum(f.character == self.character for f in forms)

    def relatives(self, space: SpaceName, degree: int) -> list[NewEigenform]:
        """Return newforms of a space and a degree, with any conjugate or twist of this one."""
        return newforms_of_degree(space, degree)

    def _invariants(self) -> tuple[Hashable, ...]:
        return self.space.level, self.space.weight, self.space.scalars, self.dimension

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NewEigenform) or self._invariants() != other._invariants():
            return False
        return (
            self.position == other.position
            if self.space == other.space
            else self._place == other._place
        )

    def __hash__(self) -> int:
        return hash(self._invariants())

    @property
    def primitive(self) -> tuple[Ideal, Hashable]:
        return self.space.level, self

    @property
    def label(self) -> str:
        """The label, such as ``2.2.5.1-31.1-a``, which is the same in every run and release."""
        weight, (character, position) = self.space.weight, self._place
        parts = [field_label(weight.field), ideal_label(self.space.level)]
        if not weight.is_two:
            entries = weight.entries[:1] if weight.is_parallel else weight.entries
            parts.append("k" + ".".join(map(str, entries)))
        if character.order > 1:
            parts.append(character_label(character))
        return "-".join([*parts, letters(position)])

    def mean(self, prime: Prime) -> Rational:
        """Return the mean of the conjugates of a_𝔭 over Q."""
        return self.orbit.mean(prime)

    def vanishes_at(self, prime: Prime) -> bool:
        """Return whether a_𝔭 = 0."""
        return self.orbit.vanishes(Combination(((1, prime),)))

    def agrees_at(self, p: Prime, q: Prime) -> bool:
        """Return whether a_𝔭 = a_𝔮."""
        return p is q or self.orbit.vanishes(Combination(((1, p), (-1, q))))

    def combination_polynomial(self, combination: Combination, shift: int) -> Gen:
        return self.orbit.polynomial_of(combination, shift)

    def eigensystems(self, ell: int, distinct: bool = False, is_cheap: bool = False) -> Any:
        """Return the systems above ℓ, each once if ``distinct``; with ``is_cheap``, maybe none."""
        if self.orbit.dimension > LARGEST_SMALL and not self.is_induced:  # with no Hecke field
            has_lattice = isinstance(self.orbit, LargeOrbit)  # for others a basis is dearer still
            found = large_systems(self.orbit, ell, distinct, is_cheap or not has_lattice)
            if found is not None or is_cheap:
                return found
        systems = super().eigensystems(ell)
        return without_repeats(systems, self.orbit.model) if distinct else systems

    def prepare_eigensystems(self, primes: list[Prime]) -> None:
        self.orbit.eigenvalues.prepare(map(hecke, primes))

    def reductions(self, ell: int, distinct: bool) -> list[Eigensystem]:
        """Return in order the system modulo each prime above ℓ, or only the ``distinct`` ones."""
        if distinct:
            return in_order(self.eigensystems(ell, distinct=True), self.orbit.model)
        return at_primes(self.polynomial, ell, self.eigenvalue)

    def atkin_lehner_sign(self, prime: Prime) -> int | None:
        """Return the eigenvalue of W at a prime if it is ±1. No Hecke field is built."""
        if self.space.weight.is_odd:  # where its absolute value is larger
            return None
        (trace,) = self.orbit.operator_traces([atkin_lehner(prime)])
        unit = self._atkin_lehner_scale(prime) * self.orbit.dimension
        return trace // unit if abs(trace) == unit else None

    def _atkin_lehner_scale(self, prime: Prime) -> Rational:
        return atkin_lehner_scale(prime.ideal, self.space.level, self.space.weight)

    def atkin_lehner_eigenvalue(self, q: Ideal) -> Gen:
        """Return the eigenvalue of W at the primes that divide an ideal."""

        def local(prime: Prime) -> Gen:
            operator = atkin_lehner(prime)
            sign = operator not in self.eigenvalues and self.atkin_lehner_sign(prime)
            return sign or self.eigenvalue(operator) / self._atkin_lehner_scale(prime)

        return prod(map(local, q.primes), start=pari(1))

    def frobenius(self, prime: Prime) -> tuple[Gen, Gen]:
        """Return the trace and the determinant of Frobenius, on the invariants of inertia."""
        return self.eigenvalue(hecke(prime)), self._determinant(prime)

    def _determinant(self, prime: Prime) -> Gen:
        if self.space.level.valuation(prime):
            return pari(0)
        values = with_determinants(self.space, self.eigenvalue)
        return determinant(prime.ideal, self.space, values, mul)

    def root_number_angle(self, embedding: int) -> Rational:
        """Return the argument over 2π of the root number i^(Σk) χ(𝔡) w, for an unramified χ."""
        value, order = self.atkin_lehner_eigenvalue(self.space.level), self.character.order
        if order > 1:
            value *= self.central_value(self.space.field.different)
        if (value := value.lift().simplify()) not in (1, -1):
            value = self.all_embeddings[embedding](value, 64)
        turns = lcm(4, 2 * order)
        quarters = sum(self.space.weight.entries) * turns // 4
        return QQ((round(float(value.arg()) * turns / (2 * pi)) + quarters) % turns) / turns

    def euler_factors(self, embedding: int, bound: int, bits: int) -> tuple[Gen, Gen]:
        """Return the embedded a_𝔭 up to a norm, and the determinants up to its square root."""
        embed = self.all_embeddings[embedding]
        if listed := self._list(bound):
            traces = listed.basis.embedded(listed.up_to(bound), embed, bits)
        else:
            traces = pari(self._values_up_to(bound, embedding, bits))
        small = self.space.field.primes_up_to(isqrt(bound))
        return traces, pari(
            [self.embedded(self._determinant(p), p**2, embedding, bits) for p in small]
        )

    def dirichlet_series(self, embedding: int) -> DirichletSeries:
        """Return the L-function at an embedding of the Hecke field."""
        level, weight, character = self.space.level, self.space.weight, self.character
        angle = None if character.is_ramified else self.root_number_angle(embedding)
        return DirichletSeries(
            EulerProduct(level.field, partial(self.euler_factors, embedding), weight.slack),
            FunctionalEquation.of_newform(level, weight, angle, character.order == 1),
        )


def newforms(space: SpaceName, degree: int = 0) -> list[NewEigenform]:
    """Return the newforms of a space; with a ``degree``, those whose degrees over Q divide it."""
    orbits = new_orbits(hilbert_model(space))
    found = enumerate(orbits.rational if degree == space.scalars.degree else orbits.all)
    return [NewEigenform.of(space, k, orbit) for k, orbit in found if degree % orbit.dimension == 0]


def newforms_of_degree(space: SpaceName, degree: int) -> list[NewEigenform]:
    """Return the newforms of a space whose Hecke fields have just this degree over Q."""
    is_possible = degree % space.scalars.degree == 0
    return [f for f in newforms(space, degree) if f.degree == degree] if is_possible else []
