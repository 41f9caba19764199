"""
Minimal models of y² = f(x) at one prime.

A coordinate on the line is a disc r + 𝔭ⁿ, on which the sextic is f(r + πⁿx). Its *scale* is the
exponent of the power of π by which that may be divided. The discs form a tree, and a model with no
better neighbour is minimal: Liu, *Modèles entiers des courbes hyperelliptiques sur un corps de
valuation discrète* (1996).
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from sage.libs.pari import pari

from ..fields.field import Prime
from ..linalg.integers import Gen, X
from .invariants import coefficients


class LocalModel(NamedTuple):
    """The sextic f(centre + π^depth x)/π^scale."""

    centre: Gen
    depth: int
    scale: int

    @property
    def excess(self) -> int:
        """A tenth of what this model adds to the valuation of the discriminant of f."""
        return 3 * self.depth - self.scale


class ModelTree:
    """
    The integral models at a prime of a curve, or of all its quadratic twists if ``twisting``.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.genus_two.local import ModelTree
        sage: three, = Field.of([0, 1]).primes_above(3r)
        sage: ModelTree(pari((x - 1)^6 + 3^12), three).minimal()
        LocalModel(centre=Mod(1, y), depth=2, scale=12)
    """

    def __init__(self, sextic: Gen, prime: Prime, twisting: bool = False) -> None:
        self.sextic, self.prime, self.twisting = sextic, prime, twisting
        self.field, self.nf = prime.field, prime.field.nf
        self._residues = self.nf.nfmodprinit(prime.prid)
        is_ramified = prime.ramification_index > 1
        self._pi = self.field.element(prime.prid[1] if is_ramified else prime.characteristic)
        self._four = 2 * prime.ramification_index if prime.characteristic == 2 else 0

    def minimal(self) -> LocalModel:
        """Return a model whose discriminant has the least valuation."""
        model = self._model(self.field.element(0), 0)
        while (neighbour := self.best_neighbour(model)).excess < model.excess:
            model = neighbour
        return model

    def best_neighbour(self, model: LocalModel) -> LocalModel:
        centre, depth, _ = model
        inner = (centre + t * self._pi**depth for t in self._directions(self._on(centre, depth)))
        models = [self._model(centre, depth - 1), *(self._model(r, depth + 1) for r in inner)]
        return min(models, key=lambda other: other.excess)

    def square_part(self, f: Gen) -> tuple[Gen, int]:
        """Return h, and the largest v with f ≡ h² modulo 𝔭^v up to the valuation of 4f."""
        h, enough = 0 * X, self._valuation(f) + self._four
        while f != h**2 and (v := self._valuation(f - h**2)) < enough:
            residues = self._reduced(f - h**2)
            if v % 2 or any(c != 0 for c in residues[1::2]):
                return h, v
            h += self._pi ** (v // 2) * pari.Polrev([self._lift(c.sqrt()) for c in residues[::2]])
        return h, enough

    def _model(self, centre: Gen, depth: int) -> LocalModel:
        """Return the best model on a disc. That of a curve is h² + 4g with integral g and h."""
        f = self._on(centre, depth)
        if self.twisting:
            return LocalModel(centre, depth, self._valuation(f))
        return LocalModel(centre, depth, (self.square_part(f)[1] - self._four) // 2 * 2)

    def _directions(self, f: Gen) -> Iterator[Gen]:
        """Yield the residues at which the scale can grow by 2 or more."""
        if self._four and not self.twisting:
            hnf = self.prime.ideal.hnf
            boxes = product(*(range(int(hnf[k, k])) for k in range(self.field.degree)))
            yield from (self.field.element(pari(t).Col()) for t in boxes)
        elif (reduced := pari.Polrev(self._reduced(f))).poldegree() > 0:
            yield from (self._lift(t) for t in reduced.polrootsmod())

    def _on(self, centre: Gen, depth: int) -> Gen:
        return self.sextic.subst(X, centre + self._pi**depth * X)

    def _valuation(self, f: Gen) -> int:
        return min(int(self.nf.nfeltval(c, self.prime.prid)) for c in coefficients(f) if c != 0)

    def _reduced(self, f: Gen) -> list[Gen]:
        primitive = f / self._pi ** self._valuation(f)
        return [self.nf.nfmodpr(c, self._residues) for c in coefficients(primitive)]

    def _lift(self, residue: Gen) -> Gen:
        return self.field.element(self.nf.nfmodprlift(residue, self._residues))
