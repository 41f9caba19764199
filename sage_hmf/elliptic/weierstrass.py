"""Small Weierstrass equations."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from sage.libs.pari import pari

from ..fields.field import Field, Ideal
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Gen
from ..runtime import reproducible


def curve(field: Field, c4: Gen, c6: Gen) -> Gen:
    """Return PARI's curve with these invariants, up to a rational scale."""
    d = field.fraction(c4)[1] * field.fraction(c6)[1]
    return pari.ellinit([-27 * c4 * d**4, -54 * c6 * d**6], field.bnf)


@reproducible
def conductor(field: Field, E: Gen) -> Ideal:
    return field.ideal(E.ellglobalred()[0])


@reproducible
def reduced_equation(field: Field, E: Gen) -> list[Gen]:
    """
    Return small integral a-invariants. They are minimal if the curve has a minimal equation.

    EXAMPLES::

        sage: from sage_hmf.elliptic.weierstrass import curve, reduced_equation
        sage: from sage_hmf.fields.field import Field
        sage: Q = Field.of([0, 1])
        sage: [a.lift() for a in reduced_equation(Q, curve(Q, pari(16), pari(-152)))]
        [0, -1, 1, 0, 0]
    """
    c4, c6, discriminant = (field.element(E[k]) for k in (9, 10, 11))
    excess = field.ideal(discriminant) / field.ideal(pari.ellminimaldisc(E))
    scale = Ideal(field, {p: -e // 12 for p, e in excess})
    for ideal in narrow_class_group(field).wide_representatives:
        logarithm, u = pari.bnfisprincipal(field.bnf, (scale * ideal).hnf, 3)
        if not any(e != 0 for e in logarithm):
            break

    def size(u: Gen) -> Gen:
        return (u**24 * (c4**6 + c6**4)).trace()

    units = [field.element(x) ** sign for x in field.bnf.bnf_get_fu() for sign in (1, -1)]
    u = field.element(u)
    while (step := min([u, *(u * x for x in units)], key=size)) != u:
        u = step
    return next(_equations(field, c4 * u**4, c6 * u**6))


def _equations(field: Field, c4: Gen, c6: Gen) -> Iterator[list[Gen]]:
    """Yield the integral equations with a_1 and a_3 reduced modulo 2, and a_2 modulo 3."""

    def residues(*digits: int) -> Iterator[Gen]:
        return (field.element(pari(c).Col()) for c in product(digits, repeat=field.degree))

    def integral(*elements: Gen) -> bool:
        return all(pari.nfalgtobasis(field.nf, x).denominator() == 1 for x in elements)

    for a1 in (a for a in residues(0, 1) if integral((a**4 - c4) / 8)):
        for a2 in residues(0, 1, -1):
            b2 = a1**2 + 4 * a2
            b4 = (b2**2 - c4) / 24
            if integral(b4, b6 := (36 * b2 * b4 - b2**3 - c6) / 216):
                for a3 in residues(0, 1):
                    if integral(a4 := (b4 - a1 * a3) / 2, a6 := (b6 - a3**2) / 4):
                        yield [a1, a2, a3, a4, a6]
