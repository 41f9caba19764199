"""
The first, cheap cuts of the new subspace, with no basis of any part.

A *sign space* is where the Atkin–Lehner and diamond operators have given eigenvalues. Inside it, an
*eigenspace* is where T_𝔮 has the roots of one irreducible polynomial, for the least good prime 𝔮.
Each is known by these equations and by one vector modulo any prime, the projection of one random
vector of integers.

EXAMPLES:

At the paper's level of norm 229 over Q(√5), T_2 cuts the 4 dimensions into 1 and 3::

    sage: from sage_hmf.splitting.eigenspaces import Eigenspaces
    sage: F.<w> = NumberField(x^2 - x - 1)
    sage: cuts = Eigenspaces(HilbertCuspForms(F, 3*w + 14)._subspace.model, 4r, seed=0r)
    sage: [V.polynomial for V in cuts.all()]
    [x + 3, x^3 - 3*x^2 - x + 1]
    sage: rows, = cuts.vectors(cuts.all(), [101r])
    sage: rows.shape
    (2, 4)
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import islice
from operator import matmul, mul
from typing import NamedTuple, TypeVar

import numpy as np
from sage.libs.pari import pari

from ..fields.factoring import rational_factors
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..fields.scalars import RATIONALS
from ..hecke.combinations import combinations
from ..hecke.model import Model
from ..hecke.operators import atkin_lehner, deligne_bound, determinant
from ..linalg.annihilators import annihilates, annihilators, value
from ..linalg.black_boxes import BlackBox
from ..linalg.factors import irreducible_factors
from ..linalg.integers import Array, Gen, X
from ..linalg.krylov import Krylov, random_vector
from ..linalg.modular import idempotent, primes_below, residues
from ..linalg.products import LaneProduct
from ..runtime import BoundedCache, reproducible, require
from .new_part import NewPart
from .relative import relative_annihilators

LEAST_SIGN_SPACE = 48  # the dimension below which finding the signs costs more than it saves
LARGEST_ORDER = 12  # of a diamond operator that is used to cut

#: Given some primes, it returns the reductions of one vector modulo those that serve.
VectorsModulo = Callable[[list[int]], dict[int, Array]]
Item = TypeVar("Item")


class Sign(NamedTuple):
    """An equation g(A) = 0. The ``cofactor`` of g takes any vector to a solution."""

    operator: Krylov
    polynomial: Gen
    cofactor: Gen


class SignSpace(NamedTuple):
    """Where some ``signs`` hold, with a ``vector`` of integers there."""

    signs: tuple[Sign, ...]
    vector: Array


class Eigenspace(NamedTuple):
    """
    The new forms that ``polynomial``(T_𝔮) kills, in the sign space with the number ``signs``.

    With no polynomial, it stands for all the new forms of that sign space.
    """

    signs: int
    polynomial: Gen | None = None


class Eigenspaces:
    """The *cuts* of the new space into sign spaces and eigenspaces, from a ``seed``'s vector."""

    @reproducible
    def __init__(self, model: Model, dimension: int, seed: int) -> None:
        self.model = model
        self._new_part = NewPart(model, random_vector(model.dimension, seed))
        self.sign_spaces = [SignSpace((), self._new_part.vector)]
        self.inert: list[Prime] = []  # where the eigenvalues of W lie outside the scalars
        symmetries = self._symmetries()
        while dimension > LEAST_SIGN_SPACE * len(self.sign_spaces):
            if (symmetry := next(symmetries, None)) is None:
                break
            self._cut(Krylov(symmetry[0]), symmetry[1])
        self._new_vectors: BoundedCache[Array] = BoundedCache(lambda a: a.nbytes, 2**25)

    def _symmetries(self) -> Iterator[tuple[BlackBox, Gen]]:
        """Yield operators of finite order up to a scalar, each with a polynomial that kills it."""
        model, group = self.model, narrow_class_group(self.model.field)

        def order(ideal: Ideal) -> int | None:
            exponents = range(1, LARGEST_ORDER + 1)
            return next((k for k in exponents if model.scalar(model.diamond(ideal**k)) == 1), None)

        for ideal in group.generators:
            if model.scalar(model.diamond(ideal)) is None and (k := order(ideal)):
                yield model.operator(model.diamond(ideal)), X**k - 1
        if model.weight.has_one:
            return
        for prime, exponent in model.level.prime_to(model.conductor):
            if model.scalar(model.diamond(prime**exponent)) is not None:
                products = ([prime, *other] for other in [[], *([q] for q in self.inert)])
                if involution := next(filter(None, map(self._involution, products)), None):
                    yield involution
                else:
                    self.inert.append(prime)
            elif not model.weight.is_mixed and (k := order(prime**exponent)):
                square = prime.norm ** (exponent * (model.weight.top - 2))
                yield model.operator(atkin_lehner(prime)), X ** (2 * k) - square**k

    def _involution(self, primes: list[Prime]) -> tuple[BlackBox, Gen] | None:
        """
        Return a multiple of the product of some W that has two rational eigenvalues, if any has.

        The square of that product is a scalar, which must have a square root.
        """
        model, scalars = self.model, self.model.scalars
        ideal = reduce(mul, (prime ** model.level.valuation(prime) for prime in primes))
        norm = ideal.norm ** (model.weight.top - 2)
        square = pari(determinant(ideal, model.space, model.scalar, mul)) / ideal.norm
        if (root := scalars.square_root(square)) is None:
            return None
        box = reduce(matmul, (model.operator(atkin_lehner(prime)) for prime in primes))
        if square == norm and pari(norm).issquare():
            return box, X**2 - norm
        factor = scalars.multiplication(norm / root, model.dimension // scalars.degree)
        return box @ BlackBox(factor), X**2 - norm**2

    def _cut(self, operator: Krylov, polynomial: Gen) -> None:
        signs = [Sign(operator, g, polynomial / g) for g in polynomial.factor()[0]]
        spaces = [
            SignSpace((*space.signs, sign), value(operator, sign.cofactor, space.vector))
            for space in self.sign_spaces
            for sign in signs
        ]
        self.sign_spaces = [space for space in spaces if space.vector.any()]

    @cached_property
    def T_q(self) -> Krylov:
        """The Hecke operator at the least good prime, which is the sparsest."""
        return Krylov(next(combinations(self.model.level)).on(self.model))

    @cached_property
    def _factors(self) -> list[list[Gen]]:
        """The irreducible factors of T_𝔮 on each sign space's vector, which may have old parts."""
        scalars, vectors = self.model.scalars, [space.vector for space in self.sign_spaces]
        bound = next(combinations(self.model.level)).bound(self.model.weight)
        if scalars is RATIONALS:
            return irreducible_factors(annihilators(self.T_q, vectors, bound))
        relative = relative_annihilators(scalars, self.T_q, vectors, bound)
        return rational_factors(scalars, relative, bound)

    @cached_property
    def _minimal_polynomials(self) -> list[Gen]:
        return [pari.Pol(pari.vecprod(factors)) for factors in self._factors]

    def by_signs(self) -> list[Eigenspace]:
        return [Eigenspace(signs) for signs in range(len(self.sign_spaces))]

    def all(self) -> list[Eigenspace]:
        """Return an eigenspace for each factor and sign space. Those of old forms are zero."""
        return [Eigenspace(k, g) for k, factors in enumerate(self._factors) for g in factors]

    def defined_at(self, primes: Iterable[int], *operators: LaneProduct) -> Iterator[int]:
        """Yield the ``primes`` modulo which the vectors, and these operators, are defined."""
        denominators = [self._new_part.denominator, *(a.denominator for a in operators)]
        return (prime for prime in primes if all(d % prime for d in denominators))

    def primes(self, *operators: LaneProduct) -> Iterator[int]:
        """Yield large primes modulo which the vectors, and these operators, are defined."""
        return self._limited(self.defined_at(primes_below(), *operators))

    def split_primes(self, *operators: LaneProduct) -> Iterator[tuple[int, list[int]]]:
        """Yield the :meth:`primes` that split in the scalars, each with the images of κ."""
        primes = self.defined_at(primes_below(), *operators)
        return self._limited(self.model.scalars.split_primes(primes))

    def _limited(self, primes: Iterator[Item]) -> Iterator[Item]:
        """Yield more primes than the lift of any eigenvector can need, and then raise an error."""
        level, weight = self.model.level, self.model.weight
        bits = deligne_bound(level * next(level.coprime_primes()) ** 1, weight).bit_length()
        yield from islice(primes, 1000 + self.model.dimension**2 * bits)
        raise ArithmeticError("the reductions of an eigenvector have no lift")

    def _new_parts(self, primes: list[int]) -> dict[int, Array]:
        """Return the new part of the random vector modulo each prime."""
        lanes = residues(self._new_part.vector[:, None], np.array(primes))
        return dict(zip(primes, self._new_part(lanes, primes).T))

    def vectors(
        self, spaces: Sequence[Eigenspace], primes: Sequence[int], projected: bool = False
    ) -> list[Array]:
        """
        Return for each prime an array with one row in each of the eigenspaces.

        The rows for one eigenspace are the reductions of one rational vector. If ``projected``,
        that is the projection of the random vector, which has the smallest entries. Its row is then
        zero at a prime that divides the denominator.
        """
        require(32 * len(spaces) * len(primes) * self.model.dimension, "the splitting")
        new_parts = cached_by_prime(self._new_vectors, None, primes, self._new_parts)
        vectors = np.array([new_parts[prime] for prime in primes]).T
        if spaces[0].polynomial is None:
            result = vectors.T[:, None].repeat(len(spaces), axis=1)
        else:
            pairs = [
                (self._minimal_polynomials[V.signs] / V.polynomial, V.polynomial) for V in spaces
            ]
            polynomials = [
                [idempotent(h, g, p) if projected else h for h, g in pairs] for p in primes
            ]
            result = np.array(self.T_q.images(vectors, polynomials, primes))
        # One run served all the sign spaces, which are only now told apart.
        for number in {space.signs for space in spaces}:
            inside = [k for k, space in enumerate(spaces) if space.signs == number]
            lanes = result[:, inside].reshape(-1, len(vectors)).T
            moduli = np.repeat(primes, len(inside)).tolist()
            for sign in self.sign_spaces[number].signs:
                lanes = sign.operator.value(sign.cofactor, lanes, moduli)
            result[:, inside] = lanes.T.reshape(len(primes), len(inside), -1)
        return list(result)

    def contains(self, space: Eigenspace, vector: Array) -> bool:
        """Return whether a vector of integers lies in an eigenspace."""
        equations = [sign[:2] for sign in self.sign_spaces[space.signs].signs]
        if space.polynomial is not None:
            equations.append((self.T_q, space.polynomial))
        is_new = self._new_part.contains(vector)
        return is_new and all(annihilates(operator, g, vector) for operator, g in equations)


def cached_by_prime(
    cache: BoundedCache[Array], key: Hashable, primes: Sequence[int], compute: VectorsModulo
) -> dict[int, Array]:
    """Return the reductions of a vector. Those that are not in the cache are found in one run."""
    found = {p: cache[key, p] for p in primes if (key, p) in cache}
    if missing := [p for p in primes if p not in found]:
        found |= compute(missing)
    return {p: cache.get((key, p), found[p].copy) for p in found}
