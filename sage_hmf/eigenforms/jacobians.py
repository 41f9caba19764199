"""
The newform of the Jacobian of a curve of genus 2 with real multiplication.

The possible levels are searched in order, for a form that has the eigenvalues of the curve up to
their signs. These then give a quadratic character. So a large twist costs no more than a small one.
The match rests on finitely many primes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from sage.libs.pari import pari

from ..fields.characters import Character, trivial_character
from ..fields.dimensions import cusp_dimension
from ..fields.field import Field, Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..genus_two.invariants import discriminant
from ..genus_two.levels import possible_levels
from ..genus_two.models import minimal_model
from ..genus_two.point_counts import TraceAndNorm, trace_and_norm
from ..genus_two.twists import LEAST_PRIMES, PATIENCE, twisting_units
from ..linalg.integers import Gen, X, Y
from ..runtime import counted, limits, note
from .inner import is_inner
from .newform import NewEigenform, newforms_of_degree
from .twists import quadratic_character, twist


def _eigenvalue(form: NewEigenform, prime: Prime) -> TraceAndNorm:
    norm, linear, _ = (int(c.lift()) for c in form.orbit.hecke_polynomial(prime.ideal))
    return -linear, norm


def _counts(sextic: Gen, primes: Iterable[Prime]) -> Iterator[tuple[Prime, TraceAndNorm]]:
    return ((p, a) for p in primes if (a := trace_and_norm(sextic, p)))


def check_real_multiplication(sextic: Gen, field: Field) -> None:
    """Raise an error unless the first a_𝔭 of a curve generate one real quadratic field."""
    counts = islice(_counts(sextic, field.primes()), 2 * LEAST_PRIMES)
    irrational = [(p.norm, t, n) for p, (t, n) in counts if t * t != 4 * n]
    radicands = [(t, int(pari(t * t - 4 * n).core())) for _, t, n in irrational]
    every, with_trace = {d for _, d in radicands}, {d for t, d in radicands if t}
    if len(every) == 1 and every != {1}:
        return

    def splits_over(d: int) -> bool:
        quartics = (X**2 * n + (X**2 + q) * (X**2 - t * X + q) for q, t, n in irrational)
        return all(sum(pari.nffactor(Y**2 - d, quartic)[1]) > 1 for quartic in quartics)

    if every <= {1}:
        cause = "it seems isogenous to a product of elliptic curves"
    elif len(with_trace - {1}) > 1 and not (splits_over(-1) or splits_over(-3)):
        cause = "its a_p lie in different fields, such as Q(√{}) and Q(√{})"
        cause = cause.format(*sorted(with_trace - {1}))
    elif with_trace == {1}:
        cause = "it seems isogenous to a product of elliptic curves over an extension"
    elif len(with_trace) == 1:
        cause = f"it seems to have that by Q(√{min(with_trace)}) only over an extension"
    else:
        cause = (
            "its endomorphisms seem to be imaginary quadratic, or defined only over an extension"
        )
    raise ValueError(f"the Jacobian has no real multiplication over the base field: {cause}")


def _up_to_sign(level: Ideal, counts: dict[Prime, TraceAndNorm]) -> list[NewEigenform]:
    """Return the newforms of a level that have some eigenvalues up to their signs."""
    space = SpaceName(level, Weight.two(level.field), trivial_character(level.field)).canonical
    note("Seeking the form of a curve at a level of norm %s", level.norm)
    dimension = cusp_dimension(space, level.primes)
    what = f"the new dimension at the least level that is left for the curve, of norm {level.norm},"
    limits.check("splitting", dimension, what)
    forms = newforms_of_degree(space, 2) if dimension > 1 else []
    for prime, (t, n) in counts.items():
        if not level.valuation(prime):
            forms = [f for f in forms if _eigenvalue(f, prime) in [(t, n), (-t, n)]]
    return forms


def _characters(sextic: Gen, origin: NewEigenform, places: list[Prime]) -> list[Character]:
    """
    Return characters that twist a form to the signs of a curve. They all give one orbit.

    A character can be 1 at any number of the first primes, so only an inner twist may stay open.
    """
    level, patience = origin.space.level, PATIENCE
    while True:
        units = twisting_units(sextic, level, partial(_eigenvalue, origin), places, patience)
        found = [quadratic_character(level.field, level.field.element(d)) for d in units]
        if all(is_inner(origin, psi * found[0]) for psi in found[1:]):
            return found
        patience *= 2


def of_jacobian(sextic: Gen, field: Field, bound: int) -> NewEigenform:
    """
    Return the form with the point counts of y² = sextic at the odd good primes up to a norm.

    EXAMPLES:

    The curve X₀(23), and its twist by 10009::

        sage: from sage_hmf.eigenforms.jacobians import of_jacobian
        sage: from sage_hmf.fields.field import Field
        sage: Q, sextic = Field.of([0, 1]), pari((x^3 - x + 1) * (x^3 - 8*x^2 + 3*x - 7))
        sage: [factor(of_jacobian(d * sextic, Q, 200r).space.level.norm) for d in (1, 10009)]
        [23, 23 * 10009^2]
    """
    g, h = minimal_model(sextic, field)
    sextic = 4 * g + h**2
    bad = field.ideal(2 * discriminant(g, h)).primes
    classes = narrow_class_group(field).wide_representatives
    places = sorted({*bad, *(p for ideal in classes for p in ideal.primes)})
    first = dict(islice(_counts(sextic, field.primes()), LEAST_PRIMES))
    counts = first | dict(_counts(sextic, counted(field.primes_up_to(bound), "Point counts")))
    for level in possible_levels(sextic, field, bad):
        origins = _up_to_sign(level, first)
        pairs = [(psi, f) for f in origins for psi in _characters(sextic, f, places)]
        for psi, origin in sorted(pairs, key=lambda pair: pair[0]):
            form = twist(origin, psi)
            fits = (_eigenvalue(form, p) == counts[p] for p in counted(counts, "Eigenvalues"))
            if not any(map(form.space.level.valuation, counts)) and all(fits):
                return form
    raise ValueError("no newform has the point counts of the curve, at any level that it allows")
