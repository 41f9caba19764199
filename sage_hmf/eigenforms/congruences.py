"""Congruences between two eigenforms, each a newform or an Eisenstein series."""

from __future__ import annotations

from itertools import product

from ..hecke.combinations import Combination
from ..hecke.operators import hecke, scalar_generator
from ..linalg.integers import Gen
from ..splitting.congruences import candidate_primes
from ..splitting.systems import agree
from .eigenform import Eigenform


def congruence_primes(first: Eigenform, second: Eigenform, bound: int) -> list[int]:
    """
    Return the primes ℓ above which two eigenforms agree at the good 𝔭 of norm up to a bound.

    EXAMPLES::

        sage: from sage_hmf.eigenforms.congruences import congruence_primes
        sage: f, g = HilbertNewforms(QQ, 37)
        sage: congruence_primes(f._eigenform, g._eigenform, 50r)
        [2]
    """
    if first.primitive == second.primitive:
        raise ValueError("a form is congruent to itself at all primes")
    forms, field, level = (first, second), first.space.field, first.space.level * second.space.level
    primes = [p for p in field.primes_up_to(bound) if not level.valuation(p)]
    scalars = first.space.scalars
    has_common_scalars = scalars is second.space.scalars and scalars.degree > 1

    def polynomials(combination: Combination, attempt: int) -> list[Gen]:
        return [f.combination_polynomial(combination, attempt * has_common_scalars) for f in forms]

    def holds(ell: int) -> bool:
        operators = [scalar_generator(field)] * has_common_scalars
        operators += [hecke(p) for p in primes if p.norm % ell]
        pairs = product(first.eigensystems(ell), second.eigensystems(ell))
        return any(agree(a, b, operators) for a, b in pairs)

    candidates = candidate_primes(level, polynomials, first.primitive[0] == second.primitive[0])
    for f in forms if candidates else ():
        f.prepare_eigensystems(primes)
    return list(filter(holds, candidates))
