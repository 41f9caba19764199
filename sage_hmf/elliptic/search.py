"""A curve for a rational newform: first its j-invariant, and then the right twist."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice

from sage.libs.pari import pari

from ..fields.field import Ideal, Prime
from ..linalg.integers import Gen, X
from ..runtime import Progress, note, phase, reproducible
from .heights import HeightSearch, discriminants
from .isogenies import IsogenySearch, isogeny_degrees
from .local import Target, logarithm
from .weierstrass import conductor, curve, reduced_equation

CHECKED_NORM = 200  # up to which point counts are compared, besides the primes that the search used
SPARE = 30  # equations for an S-unit, beyond the number of unknowns


class NotFound(ValueError):
    """The search has ended, with no curve."""


def _unit(target: Target, order: int, value: Callable[[Prime], int | None]) -> Gen | None:
    """Return an S-unit up to a power, from its logarithms at the primes where they are known."""
    units, primes = target.units, (p for p in target.primes() if p.norm % order == 1)
    known = ((p, e) for p in islice(primes, 1000) if (e := value(p)) is not None)
    equations = dict(islice(known, len(units.generators) + SPARE))
    found = units.solutions(list(map(units.logarithms, equations)), list(equations.values()), order)
    return None if found is None else units.element(found[0] % order)


@reproducible
def _twist(target: Target, c4: Gen, c6: Gen) -> list[Gen] | None:
    """Return the twist that fits, if any. It is of the order 6 if c_4 is 0, and 4 if c_6 is."""
    field, order = target.field, 6 if c4 == 0 else 4 if c6 == 0 else 2
    weights, used = (4 // order, 6 // order), []

    def exponent(prime: Prime) -> int | None:
        a, b = (pari.Mod(prime.residue(c), prime.norm) for c in (-27 * c4, -54 * c6))
        if 4 * a**3 + 27 * b**2 == 0:
            return None
        used.append(prime)
        roots = pari.znprimroot(prime.norm).powers(order - 1)
        twists = (pari.ellinit([a * d ** weights[0], b * d ** weights[1]]) for d in roots)
        fitting = [k for k, E in enumerate(twists) if E.ellap() == target.trace(prime)]
        if not fitting:
            raise LookupError
        return fitting[0] if len(fitting) == 1 else None

    try:
        d = _unit(target, order, exponent)
    except LookupError:  # no twist has the trace at some prime
        return None
    if d is None:
        return None
    E = curve(field, c4 * d ** weights[0], c6 * d ** weights[1])
    if conductor(field, E) != target.level:
        return None
    primes = (*field.primes_up_to(CHECKED_NORM), *used)
    fits = all(E.ellap(p.prid) == target.trace(p) for p in primes)
    return reduced_equation(field, E) if fits else None


@reproducible
def _of_invariant(target: Target, j: Gen) -> list[Gen] | None:
    """Return the a-invariants of the curve with this j that fits the traces, if there is one."""
    # Take c_4³ = jΔ and c_6² = (j - 1728)Δ for an S-unit Δ, so that nothing need be factored.
    field = target.field

    def root(x: Gen, order: int) -> tuple[Gen, Gen] | None:
        def value(p: Prime) -> int | None:
            return None if pari.nfeltval(field.nf, x, p.prid) else -logarithm(x, p)

        d = _unit(target, order, value)
        roots = [] if d is None else pari.nfroots(field.nf, X**order - (x * d).lift())
        return (d, field.element(roots[0])) if len(roots) else None

    if j in (0, 1728) or not (first := root(j, 3)) or not (second := root(j - 1728, 2)):
        return None
    (a, c4), (b, c6) = first, second
    return _twist(target, c4 * a * b, c6 * a**2 * b)  # for Δ = a⁴b³


def _special_curve(target: Target) -> list[Gen] | None:
    """Return the a-invariants of a curve with j = 0 or 1728 that fits the traces, if one does."""
    zero, one = map(target.field.element, (0, 1))
    for j, c4, c6 in (0, zero, one), (1728, one, zero):
        is_allowed = all(target.allowed(p)[j % p.norm] for p in target.sieving_primes)
        if is_allowed and (found := _twist(target, c4, c6)):
            return found
    return None


def _search(target: Target, bound: int) -> list[Gen]:
    """Return the a-invariants of the first curve that fits. The searches share the work evenly."""
    degrees = list(isogeny_degrees(target))
    searches: list[IsogenySearch | HeightSearch] = [IsogenySearch(target, ell) for ell in degrees]
    if not {2, 3} & set(degrees):  # modulo these, roots of Frobenius always come from an isogeny
        searches += [HeightSearch(target, d) for d in discriminants(target)]
    if not searches:
        raise NotFound("no elliptic curve has these eigenvalues, as no discriminant fits them")
    note("Isogenies of the degrees %s, and %s discriminants", degrees, len(searches) - len(degrees))
    batches, tried = {search: search.invariants() for search in searches}, set()
    with Progress("Elliptic curves", bound) as progress:
        while sum(search.work for search in searches) < bound:
            search = min(searches, key=lambda search: search.work)
            before = search.work
            for j in next(batches[search]):
                if str(j) not in tried and (found := _of_invariant(target, j)):
                    return found
                tried.add(str(j))
            progress.advance(search.work - before)
    reach = {type(search): str(search) for search in sorted(searches, key=lambda s: -s.work)}
    raise NotFound(
        f"no curve was found within the bound {bound}. The search tried the j-invariants"
        f" {' and those '.join(reach.values())}. To go further give a larger bound, such as"
        f" bound={max(10 * bound, 10**11)}; 10^11 takes a minute or two"
    )


def find_curve(level: Ideal, trace: Callable[[Prime], int], bound: int) -> list[Gen]:
    """
    Return the a-invariants of a curve with these traces, after at most about ``bound`` steps.

    EXAMPLES::

        sage: from sage_hmf.elliptic.search import find_curve
        sage: from sage_hmf.fields.field import Field
        sage: E = pari.ellinit([0, 0, 1, -1, 0])
        sage: found = find_curve(Field.of([0, 1]).ideal(37), lambda p: int(E.ellap(p.norm)), 10^9)
        sage: [a.lift() for a in found]
        [0, 0, 1, -1, 0]
    """
    with phase("Elliptic curve with a conductor of norm %s", level.norm):
        target = Target(level, trace)
        return _special_curve(target) or _search(target, bound)
