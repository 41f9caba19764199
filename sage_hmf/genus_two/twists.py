"""
The quadratic twist of a curve of genus 2 that has the eigenvalues of a newform.

A twist by u keeps the norm of a_𝔭, and multiplies its trace by the residue symbol of u. If the
curve and the form are both good outside S, and S generates the class group, then u is an S-unit up
to a square. So each prime with a nonzero trace gives a linear equation over F₂ for its exponents.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import prod

from ..elliptic.local import SUnits
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Gen
from ..runtime import reproducible
from .invariants import sextic_discriminant
from .models import minimal_twist, minimised, small_model
from .point_counts import TracesAndNorms, trace_and_norm

FIRST_PRIMES = 10  # that a sextic must pass before anything is factored
LEAST_PRIMES, LEAST_NORM = 30, 200  # up to which a model is checked
PATIENCE = 60  # primes in a row that tell no twists apart, after which all those left are taken


@reproducible
def matching_model(
    sextic: Gen, level: Ideal, eigenvalues: TracesAndNorms
) -> tuple[Gen, Gen] | None:
    """
    Return g and h of a small model of the twist of y² = sextic with these eigenvalues, or ``None``.

    This rests on finitely many primes: the odd good ones of norm up to 200, and at least 30.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.point_counts import trace_and_norm
        sage: from sage_hmf.genus_two.twists import matching_model
        sage: f, level = pari((x^3 - x + 1) * (x^3 - 8*x^2 + 3*x - 7)), Field.of([0, 1]).ideal(23)
        sage: g, h = matching_model(-77 * f(1000*x + 1), level, lambda p: trace_and_norm(f, p))
        sage: g.lift(), h.lift()
        (2*x^5 - x^3 - 3*x^2 - 3*x - 2, x^3 + x + 1)
        sage: matching_model(f + 1, level, lambda p: trace_and_norm(f, p)) is None
        True
    """
    field = level.field
    if sextic_discriminant(sextic) == 0:
        return None
    if any(s is None for _, s in islice(_signs(sextic, level, eigenvalues), FIRST_PRIMES)):
        return None
    sextic = minimal_twist(sextic, level)
    ideals = [level, field.ideal(2 * sextic_discriminant(sextic))]
    ideals += narrow_class_group(field).wide_representatives
    places = sorted({p for ideal in ideals for p in ideal.primes})
    units = twisting_units(sextic, level, eigenvalues, places)
    twists = (minimised(u * sextic, field, places) for u in units)
    # The first primes may not see a twist by a prime of the level, but the curve is bad there.
    discs = {f: sextic_discriminant(f) for f in twists}
    bad = [f for f in discs if all(field.nf.nfeltval(discs[f], p.prid) for p in level.primes)]
    if not bad:
        return None
    g, h = small_model(min(bad, key=lambda f: abs(discs[f].norm())), field)
    for k, (prime, sign) in enumerate(_signs(4 * g + h**2, level, eigenvalues)):
        if sign not in (0, 1):
            return None
        if k >= LEAST_PRIMES and prime.norm > LEAST_NORM:
            break
    return g, h


def _signs(
    sextic: Gen, level: Ideal, eigenvalues: TracesAndNorms
) -> Iterator[tuple[Prime, int | None]]:
    """Yield the good primes with the ratios ±1 or 0 of the traces, or ``None`` if no twist fits."""
    for prime in level.coprime_primes():
        if counted := trace_and_norm(sextic, prime):
            trace, norm = eigenvalues(prime)
            fits = (abs(trace), norm) == (abs(counted[0]), counted[1])
            yield prime, (trace and counted[0] // trace) if fits else None


def twisting_units(
    sextic: Gen,
    level: Ideal,
    eigenvalues: TracesAndNorms,
    places: list[Prime],
    patience: int = PATIENCE,
) -> list[Gen]:
    """Return units outside ``places`` that give the traces their signs. Most often there is one."""
    nf, generators = level.field.nf, SUnits(places).generators
    solution, kernel, idle = 0, [1 << k for k in range(len(generators))], 0  # as bits of exponents
    for prime, sign in _signs(sextic, level, eigenvalues):
        if sign is None:
            return []
        idle += 1
        if sign and prime not in places:
            squares = (nf.nfmodpr(u, prime.prid).issquare() for u in generators)
            row = sum(1 << k for k, is_square in enumerate(squares) if not is_square)
            odd = [v for v in kernel if (v & row).bit_count() % 2]
            if (-1) ** (solution & row).bit_count() != sign:
                if not odd:
                    return []
                solution ^= odd[0]
            if odd:
                kernel, idle = [v ^ odd[0] if v in odd else v for v in kernel if v != odd[0]], 0
        if not kernel or idle == patience:
            break
    solutions = [solution]
    for v in kernel:
        solutions += [v ^ other for other in solutions]
    return [prod(u for k, u in enumerate(generators) if v >> k & 1) for v in solutions]
