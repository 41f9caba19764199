"""
The Galois orbits in the parts of a splitting, as the irreducible factors of their polynomials.

Those polynomials are lifted from primes. But at a large squarefree level, each sign space is mostly
one huge orbit and a few small ones. Its polynomial is then too dear, and ``small_factors`` does
without it. Where a symmetry pairs the forms of a large eigenspace, ``conjugates`` does.

EXAMPLES::

    sage: from sage_hmf.splitting.factors import split
    sage: F.<w> = NumberField(x^2 - x - 1)
    sage: orbits = split(HilbertCuspForms(F, 17*w - 8)._subspace.model, 6r)
    sage: sorted(factor.dimension for factor in orbits.factors)
    [1, 1, 4]
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
from sage.libs.pari import pari

from ..fields.narrow import narrow_class_group
from ..fields.scalars import RATIONALS
from ..fields.symmetries import automorphisms
from ..hecke.model import Model
from ..linalg.annihilators import polynomials
from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import ATTEMPTS, Krylov, random_vector
from ..linalg.lifting import Unlucky
from ..linalg.modular import berlekamp_massey, residues
from ..linalg.small_factors import small_factors
from ..runtime.parallel import processes
from ..runtime.randomness import reproducible
from .conjugates import single_orbits
from .eigenspaces import Eigenspaces
from .parts import Factor, Part, Splitting, by_combination
from .relative import Sequences, rational_factors
from .vectors import Vectors

LEAST_HUGE = 400  # mean dimension of a sign space, from which its polynomial is dear
LEAST_FORKED = 1500  # dimension, from which each small prime is worth a process
SMALL_PRIMES = [60, 600]  # at which a recurrence is seldom short, and soon factored
MOST_ENTRIES = 2**24  # of the vectors that are held at a time, unless they are for four primes


class Factorisation:
    """The ``factors`` of all the parts of a ``splitting``, and their ``vectors``."""

    @reproducible
    def __init__(self, splitting: Splitting) -> None:
        self.splitting, self.vectors, self._cuts = splitting, Vectors(splitting), splitting.cuts
        self._duals = {
            combination: Krylov(combination.on(splitting.model), transposed=True)
            for combination, _ in by_combination(splitting.parts)
        }
        huge = [
            V for V in splitting.parts if not V.space.polynomial and 2 * V.dimension >= LEAST_HUGE
        ]
        others = [part for part in splitting.parts if part not in huge]
        lifted = self._lifted if splitting.model.scalars is RATIONALS else self._over_scalars
        self.factors = [*self._with_huge_orbits(huge), *lifted(others)]
        del self._duals

    def _sequences(self, parts: list[Part], primes: list[int]) -> list[list[Array]]:
        """Return for each prime a sequence of each part. One run serves those of a combination."""
        size, result = self.splitting.model.dimension, list[list[Array]]()
        step = max(4, MOST_ENTRIES // (len(parts) * size))
        for batch in (primes[k : k + step] for k in range(0, len(primes), step)):
            arrays = self._cuts.vectors([part.space for part in parts], batch)
            start = residues(random_vector(size, batch[0])[:, None], np.array(batch))
            found: dict[Part, list[Array]] = {}
            for combination, own in by_combination(parts):
                positions, length = list(map(parts.index, own)), 2 * max(V.dimension for V in own)
                forms = [rows[positions] for rows in arrays]
                values = self._duals[combination].sequences(start, forms, batch, length)
                found |= {part: [rows[k] for rows in values] for k, part in enumerate(own)}
            result += [[found[part][k] for part in parts] for k in range(len(batch))]
        return result

    def _lifted(self, parts: list[Part]) -> Iterator[Factor]:
        """Yield the orbits from polynomials over Z. That of T_𝔮 alone is known already."""
        dear = [V for V in parts if len(V.combination.terms) > 1 or not V.space.polynomial]
        single = single_orbits(self.splitting, [V for V in dear if 2 * V.dimension >= LEAST_HUGE])
        yield from (Factor(part, part.recurrence, None, X**0) for part in single)
        parts, dear = ([V for V in own if V not in single] for own in (parts, dear))
        lifts = polynomials(
            lambda positions, primes: self._sequences([dear[k] for k in positions], primes),
            [part.recurrence for part in dear],
            [part.combination.roots(self.splitting.model) for part in dear],
            self._cuts.primes(self._cuts.first, *self._duals.values()),
        )
        wholes, one = dict(zip(dear, lifts)), pari.Mod(1, self.splitting.prime)
        for part in parts:
            if (whole := wholes.get(part, known := part.space.polynomial)) != part.recurrence:
                raise ArithmeticError("a polynomial does not reduce to its recurrence")
            is_irreducible = known is not None and known.poldegree() == part.dimension
            for g in [whole] if is_irreducible else whole.factor()[0]:
                yield Factor(part, g * one, g, whole // g)

    def _over_scalars(self, parts: list[Part]) -> Iterator[Factor]:
        """Yield the same from polynomials over the scalars."""
        model, one = self.splitting.model, pari.Mod(1, self.splitting.prime)

        def vectors(part: Part, primes: list[int]) -> dict[int, Array]:
            return {p: own[0] for p, own in zip(primes, self._cuts.vectors([part.space], primes))}

        for part in parts:
            own: Any = [part.space.polynomial]
            if len(part.combination.terms) > 1:
                operator, bound = (
                    part.combination.krylov(model),
                    part.combination.bound(model.weight),
                )
                primes = self._cuts.primes(self._cuts.first, operator)
                sequences = Sequences(model.scalars, operator, partial(vectors, part), primes)
                f = sequences.polynomial(part.dimension // model.scalars.degree, bound)
                own = rational_factors(model.scalars, f, bound)
            if (whole := pari.vecprod(own)) != part.recurrence:
                raise ArithmeticError("a polynomial does not reduce to its recurrence")
            yield from (Factor(part, g * one, g, whole // g) for g in own)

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
            small = filter(cuts.is_defined_at, map(int, pari.primes(SMALL_PRIMES)))
            small = filter(lambda prime: all(dual.denominator % prime for dual in duals), small)
            bound = part.combination.bound(cuts.model.weight)
            jobs = processes() if part.dimension >= LEAST_FORKED else 1
            own = small_factors(partial(reduction, k), small, cuts.primes(*duals), bound, jobs)
            if own is None:
                raise Unlucky
            factors, others = (
                [Factor(part, g * one, g, None) for g in own],
                pari.Pol(pari.vecprod(own)),
            )
            self.vectors.lift(factors)  # which proves that they are factors
            yield from [*factors, Factor(part, part.recurrence // others, None, others)]


def _has_huge_orbits(cuts: Eigenspaces, dimension: int) -> bool:
    """Return whether they are likely: no twist or automorphism is at hand to split a sign space."""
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


def split(model: Model, dimension: int) -> Factorisation:
    """Return the orbits of a cuspidal model with this new dimension."""
    for seed in range(ATTEMPTS):
        cuts = Eigenspaces(model, dimension, seed)
        is_huge = seed == 0 and _has_huge_orbits(cuts, dimension)
        for spaces in [cuts.by_signs] * is_huge + [cuts.all]:
            with suppress(Unlucky):
                return Factorisation(Splitting(cuts, spaces(), dimension, seed))
    raise ArithmeticError("the new subspace does not have the dimension that theory predicts")
