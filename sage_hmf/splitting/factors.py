"""
The Galois orbits in the parts of a splitting, as the irreducible factors of their polynomials.

Those polynomials are lifted from primes, unless that is too dear and can be avoided. At a large
squarefree level each sign space is mostly one huge orbit and a few small ones, which
``small_factors`` finds. Where a symmetry pairs the forms of an eigenspace, see ``single_orbits``.

EXAMPLES::

    sage: from sage_hmf.splitting.factors import split
    sage: F.<w> = NumberField(x^2 - x - 1)
    sage: orbits = split(HilbertCuspForms(F, 17*w - 8)._subspace.model, 6r)
    sage: sorted(factor.dimension for factor in orbits.factors)
    [1, 1, 4]
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice

import numpy as np
from sage.libs.pari import pari

from ..fields.narrow import narrow_class_group
from ..fields.scalars import RATIONALS
from ..fields.symmetries import automorphisms
from ..hecke.model import Model
from ..linalg.annihilators import polynomials
from ..linalg.factors import degree_sums, small_factors
from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import ATTEMPTS, LANES, Krylov, random_vector
from ..linalg.lifting import Unlucky
from ..linalg.modular import berlekamp_massey, residues, simple_roots
from ..runtime import note, phase, reproducible
from ..runtime.parallel import processes
from .eigenspaces import Eigenspaces
from .parts import Factor, Part, Splitting, by_combination
from .relative import Sequences, rational_factors
from .vectors import Vectors

LEAST_HUGE = 400  # mean dimension of a sign space, from which its polynomial is dear
LEAST_FORKED = 1500  # dimension, from which each small prime is worth a process
SMALL_PRIMES = [60, 600]  # at which a recurrence is seldom short, and soon factored
MOST_ENTRIES = 2**24  # of the vectors that are held at a time, unless they are for four primes
MOST_SHARING = 8  # forms with one root of T_𝔮; with more, the degrees seldom prove anything


def split(model: Model, dimension: int) -> Factorisation:
    """Factor the new space of this ``dimension``. An unlucky vector or prime means a new seed."""
    for seed in range(ATTEMPTS):
        cuts = Eigenspaces(model, dimension, seed)
        is_huge = seed == 0 and _has_huge_orbits(cuts, dimension)
        for spaces in [cuts.by_signs, cuts.all] if is_huge else [cuts.all]:
            with suppress(Unlucky):
                splitting = Splitting(cuts, spaces(), dimension, seed)
                with phase("Factoring"):
                    return Factorisation(splitting)
            note("That attempt proved nothing: trying another")
    raise ArithmeticError("the new subspace does not have the dimension that theory predicts")


def _has_huge_orbits(cuts: Eigenspaces, dimension: int) -> bool:
    """Return whether huge orbits are likely: no twist or automorphism splits a sign space."""
    model, group = cuts.model, narrow_class_group(cuts.model.field)
    return (
        model.scalars is RATIONALS
        and dimension >= LEAST_HUGE * len(cuts.sign_spaces)
        and all(exponent == 1 for _, exponent in model.level)
        and len(cuts.sign_spaces) == 2 ** len(model.level.primes)
        and model.field.class_number == 1
        and len({group.index(a) for a in model.level.divisors()}) == group.order
        and all(sigma.ideal(model.level) != model.level for sigma in automorphisms(model.field))
    )


class Factorisation:
    """The ``factors`` of all the parts of a ``splitting``, and their ``vectors``."""

    @reproducible
    def __init__(self, splitting: Splitting) -> None:
        self.splitting, self.vectors = splitting, Vectors(splitting)
        self._cuts, self._model, parts = splitting.cuts, splitting.model, splitting.parts
        self._duals = {T: Krylov(T.on(self._model), transposed=True) for T in by_combination(parts)}
        huge = [
            V for V in parts if V.eigenspace.polynomial is None and 2 * V.dimension >= LEAST_HUGE
        ]
        others = [part for part in parts if part not in huge]
        lifted = self._over_rationals if self._model.scalars is RATIONALS else self._over_scalars
        self.factors = [*self._with_huge_orbits(huge), *lifted(others)]
        del self._duals

    def _sequences(self, parts: list[Part], primes: list[int]) -> list[list[Array]]:
        """Return for each prime a sequence of each part. One run serves those of a combination."""
        size, result = self._model.dimension, list[list[Array]]()
        step = max(4, MOST_ENTRIES // (len(parts) * size))
        for batch in (primes[k : k + step] for k in range(0, len(primes), step)):
            arrays = self._cuts.vectors([part.eigenspace for part in parts], batch)
            start = residues(random_vector(size, batch[0])[:, None], np.array(batch))
            found: dict[Part, list[Array]] = {}
            for combination, group in by_combination(parts).items():
                positions = list(map(parts.index, group))
                forms = [rows[positions] for rows in arrays]
                length = 2 * max(part.dimension for part in group)
                values = self._duals[combination].sequences(start, forms, batch, length)
                found |= {part: [rows[k] for rows in values] for k, part in enumerate(group)}
            result += [[found[part][k] for part in parts] for k in range(len(batch))]
        return result

    def _over_rationals(self, parts: list[Part]) -> Iterator[Factor]:
        """Yield the orbits from polynomials over Z. That of T_𝔮 alone is known already."""
        dear = [V for V in parts if len(V.combination.terms) > 1 or V.eigenspace.polynomial is None]
        single = single_orbits(self.splitting, [V for V in dear if 2 * V.dimension >= LEAST_HUGE])
        yield from (Factor(part, part.recurrence, None, X**0) for part in single)
        dear = [part for part in dear if part not in single]
        lifts = polynomials(
            lambda positions, primes: self._sequences([dear[k] for k in positions], primes),
            [part.recurrence for part in dear],
            [part.combination.roots(self._model) for part in dear],
            self._cuts.primes(self._cuts.T_q, *self._duals.values()),
        )
        lifted = dict(zip(dear, lifts))
        for part in (part for part in parts if part not in single):
            g = part.eigenspace.polynomial
            whole: Gen = lifted.get(part, g)
            is_irreducible = g is not None and g.poldegree() == part.dimension
            yield from _factors(part, whole, [whole] if is_irreducible else whole.factor()[0])

    def _over_scalars(self, parts: list[Part]) -> Iterator[Factor]:
        """Yield the orbits from polynomials over a field of scalars other than Q."""
        model, cuts, scalars = self._model, self._cuts, self._model.scalars
        for part in parts:
            combination, factors = part.combination, [part.eigenspace.polynomial]
            if len(combination.terms) > 1:
                operator, bound = combination.krylov(model), combination.bound(model.weight)
                vectors, primes = partial(_vectors, cuts, part), cuts.primes(cuts.T_q, operator)
                sequences = Sequences(scalars, operator, vectors, primes)
                f = sequences.polynomial(part.dimension // scalars.degree, bound)
                factors = rational_factors(scalars, f, bound)
            yield from _factors(part, pari.vecprod(factors), factors)

    def _with_huge_orbits(self, parts: list[Part]) -> Iterator[Factor]:
        """Yield the orbits of whole sign spaces, each of which must have but one large orbit."""
        cuts, duals, one = self._cuts, self._duals.values(), pari.Mod(1, self.splitting.prime)
        rows = cache(lambda prime: self._sequences(parts, [prime])[0])

        def reduction(k: int, prime: int) -> Gen | None:
            if prime == self.splitting.prime:
                return parts[k].recurrence
            g = berlekamp_massey(rows(prime)[k], prime)
            return g if g.poldegree() == parts[k].dimension else None

        for k, part in enumerate(parts):
            note("Sign space of dimension %s: seeking only its small orbits", part.dimension)
            small = filter(cuts.is_defined_at, map(int, pari.primes(SMALL_PRIMES)))
            small = filter(lambda prime: all(dual.denominator % prime for dual in duals), small)
            bound = part.combination.bound(cuts.model.weight)
            jobs = processes() if part.dimension >= LEAST_FORKED else 1
            found = small_factors(partial(reduction, k), small, cuts.primes(*duals), bound, jobs)
            if found is None:
                raise Unlucky
            factors = [Factor(part, g * one, g, None) for g in found]
            self.vectors.lift(factors)  # which proves that they are factors
            cofactor = pari.Pol(pari.vecprod(found))
            yield from [*factors, Factor(part, part.recurrence // cofactor, None, cofactor)]


def _factors(part: Part, whole: Gen, irreducibles: Iterable[Gen]) -> list[Factor]:
    """Return the orbits of a part, from its ``whole`` polynomial over Z and the factors of that."""
    if whole != part.recurrence:
        raise ArithmeticError("a polynomial does not reduce to its recurrence")
    return [Factor(part, g * part.recurrence.pollead(), g, whole // g) for g in irreducibles]


def _vectors(cuts: Eigenspaces, part: Part, primes: list[int]) -> dict[int, Array]:
    return {prime: rows[0] for prime, rows in zip(primes, cuts.vectors([part.eigenspace], primes))}


def single_orbits(splitting: Splitting, parts: list[Part]) -> list[Part]:
    """
    Return the parts that are proved to be one orbit with no polynomial over Z. Others may be too.

    A twist, or an automorphism that fixes the level, often keeps the eigenvalue α of T_𝔮. On the
    forms with one α the combination then has a polynomial h over Q(α), and they are conjugate just
    if h is irreducible. Each root of the minimal polynomial of α modulo a prime gives a reduction
    of h, and the degrees of its factors mostly show that.

    EXAMPLES:

    Over Q(√5) at the level 47, the automorphism keeps a_2. Of the two eigenspaces with pairs of
    forms and a_2 of degree above 1, only the larger is one orbit::

        sage: from sage_hmf.splitting.factors import single_orbits, split
        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: splitting = split(HilbertCuspForms(F, 47)._subspace.model, 37r).splitting
        sage: [(V.eigenspace.polynomial.poldegree(), V.dimension) for V in splitting.parts]
        [(1, 2), (4, 8), (4, 4), (6, 12), (11, 11)]
        sage: [V.dimension for V in single_orbits(splitting, splitting.parts)]
        [4, 12, 11]
    """
    degrees = {
        V: V.eigenspace.polynomial.poldegree() for V in parts if V.eigenspace.polynomial is not None
    }
    if not (parts := [V for V in degrees if V.dimension <= MOST_SHARING * degrees[V]]):
        return []
    cuts = splitting.cuts
    operators = [part.combination.krylov(splitting.model) for part in parts]
    primes = list(islice(cuts.primes(cuts.T_q, *operators), LANES))
    arrays = cuts.vectors([part.eigenspace for part in parts], primes)
    return [
        part
        for k, part in enumerate(parts)
        if _is_irreducible(splitting, part, {p: rows[k] for p, rows in zip(primes, arrays)})
    ]


def _is_irreducible(splitting: Splitting, part: Part, vectors: dict[int, Array]) -> bool:
    """Return whether h is proved irreducible, from a vector of the part modulo some primes."""
    g: Gen = part.eigenspace.polynomial
    operator = part.combination.krylov(splitting.model)
    degree = part.dimension // int(g.poldegree())
    roots = [(prime, root) for prime in vectors for root in simple_roots(g, prime)][:LANES]
    if not roots:
        return False
    primes, projectors = [prime for prime, _ in roots], [[g // (X - root)] for _, root in roots]
    lanes = np.array([vectors[prime] for prime in primes]).T
    lanes = np.concatenate(splitting.cuts.T_q.images(lanes, projectors, primes)).T
    forms = [residues(splitting.functional[None], prime) for prime in primes]
    sums = -1  # a bit for each degree that a factor of h can have
    for prime, (row,) in zip(primes, operator.sequences(lanes, forms, primes, 2 * degree)):
        if (h := berlekamp_massey(row, prime)).poldegree() == degree:
            sums &= degree_sums(h)
    return sums == 1 + 2**degree
