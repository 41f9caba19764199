"""The expansions of the newforms that are induced from a quadratic extension, as a lower bound."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from math import lcm, prod
from operator import mul
from typing import NamedTuple

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.number_field.number_field import CyclotomicField
from sage.rings.rational_field import QQ

from ..fields.field import Ideal, Prime
from ..fields.numbers import numbers, split
from ..fields.space_names import SpaceName
from ..hecke.operators import hecke, multiplicative, scalar_generator, with_determinants
from ..induction.conjugates import FiniteOrbit, of_finite_order
from ..induction.extensions import quadratic_characters, quadratic_extension
from ..induction.orbits import InducedOrbit, orbits_from
from ..linalg.integers import Gen, X
from ..linalg.maps import Map
from ..runtime import reproducible
from ..splitting.hecke_field import OrbitEigenvalues, Presentation
from .bases import Rows


class InducedRows(NamedTuple):
    """The ``rows`` that span an orbit over the scalars, and its ``dimension`` over Q."""

    rows: Rows
    dimension: int


def _cyclotomic_rows(space: SpaceName, orbit: FiniteOrbit) -> Rows:
    """Return the rows of a character of finite order, whose values are small roots of unity."""
    psi, group, order = orbit.psi, orbit.psi.group, lcm(orbit.psi.order, orbit.character.order)
    field = numbers(CyclotomicField(order) if order > 2 else QQ)
    zetas = (field.scalars.generator if order > 2 else pari(-1)).powers(order - 1)

    @cache
    def local(prime: Prime, e: int) -> Gen:
        """The coefficient at 𝔭^e is the sum of ψ over the ideals of that norm."""
        above = [psi.exponent(x) * order // psi.order for x in group.logarithms_above(prime)]
        if group.extension.character(prime.ideal):
            angles = [] if e % 2 else [a * e // 2 for a in above]
        elif len(above) == 2:
            angles = [j * above[0] + (e - j) * above[1] for j in range(e + 1)]
        else:
            angles = [a * e for a in above]
        return sum(zetas[a % order] for a in angles)

    @reproducible
    def rows(ideals: list[Ideal]) -> Map:
        values = (prod(local(*factor) for factor in n) for n in ideals)
        table = matrix(QQ, len(ideals), field.degree, list(map(field.scalars.coordinates, values)))
        return Map.from_sage(split(table, field, space.numbers))

    return rows


def _rows(space: SpaceName, orbit: InducedOrbit) -> Rows:
    """Return a row for each θ^i, with its coefficients in the a_n over the scalars."""
    degree, step = orbit.dimension, space.scalars.degree
    source = OrbitEigenvalues(orbit, Presentation(orbit.polynomial, orbit.combination, X))
    value = with_determinants(space, cache(source.value))
    thetas = pari.Mod(X, orbit.polynomial).powers(degree // step - 1)
    kappas = value(scalar_generator(space.field)).powers(step - 1)
    basis = [pari(a * b).lift().Colrev(degree) for a in thetas for b in kappas]
    change = pari.matconcat(basis) ** -1

    def rows(ideals: list[Ideal]) -> Map:
        source.prepare([hecke(prime) for n in ideals for prime in n.primes])
        values = (multiplicative(n, space, value, mul) for n in ideals)
        columns = [change * a.lift().Colrev(degree) for a in values]
        entries = [c[i + j] for i in range(0, degree, step) for c in columns for j in range(step)]
        return Map.from_sage(matrix(QQ, degree // step, step * len(ideals), list(map(QQ, entries))))

    return rows


def induced_forms(space: SpaceName) -> Iterator[InducedRows]:
    """
    Yield each orbit of induced newforms in a space with one character. None rests on GRH.

    EXAMPLES::

        sage: from sage_hmf.fields.characters import all_characters
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.weight_one.induced import induced_forms
        sage: Q = Field.of([0, 1])
        sage: N = Q.ideal(23)
        sage: f, = induced_forms(SpaceName(N, Weight.of(Q, [1]), all_characters(N)[1]))
        sage: f.dimension, f.rows(Q.ideals_up_to(6r)).to_sage().row(0)
        (1, (1, -1, -1, 0, 0, 1))
    """
    for extension in map(quadratic_extension, quadratic_characters(space)):
        extension.certify()
        if space.weight.top == 1:
            for finite in of_finite_order(space, extension):
                yield InducedRows(_cyclotomic_rows(space, finite), len(finite.powers))
        else:
            for orbit in orbits_from(space, extension):
                yield InducedRows(_rows(space, orbit), orbit.dimension)
