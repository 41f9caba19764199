"""Generators of an ideal that are fit to print."""

from __future__ import annotations

from sage.libs.pari import pari

from ..linalg.integers import Gen
from ..runtime import reproducible
from .field import Ideal


def _size(x: Gen) -> tuple[Gen, list[Gen]]:
    """Return the trace of the square. Ties go by the coefficients, whatever the sign."""
    return (x**2).trace(), [abs(c) for c in x.lift().Vecrev()]


@reproducible
def small_generators(ideal: Ideal) -> list[Gen]:
    """
    Return a generator that no fundamental unit makes smaller, or two if they print shorter.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.generators import small_generators
        sage: F = Field.of([-1, -1, 1])
        sage: [abs(x.lift()) for x in small_generators(F.ideal(6 * F.basis[1]^20))]
        [6]
    """
    field = ideal.field
    pair = [field.element(x) for x in pari.idealtwoelt(field.nf, ideal.hnf)]
    logarithm, generator = pari.bnfisprincipal(field.bnf, ideal.hnf, 3)
    if any(e != 0 for e in logarithm):
        return pair
    units = [u**sign for u in field.units[1:] for sign in (1, -1)]
    best = field.element(generator)
    while (step := min([best, *(best * u for u in units)], key=_size)) != best:
        best = step
    return [best] if len(str(best.lift())) <= 20 + sum(len(str(x.lift())) for x in pair) else pair
