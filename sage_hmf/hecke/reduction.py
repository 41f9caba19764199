"""
Reductions modulo a prime ℓ: of a Hecke-stable lattice, and of its saturated sublattices.

So dimensions stay as they are and Hecke polynomials reduce, also where ℓ is 2 or 3. The price is
that the new and the old part can meet.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

from sage.rings.integer_ring import ZZ
from sage.rings.ring import Ring

from ..fields.narrow import narrow_class_group
from ..linalg.integers import Gen, integers, remainder
from ..linalg.lattices import hermite_forms
from ..linalg.maps import Map
from ..linalg.rational import left_kernel, saturated
from ..linalg.sparse import Matrix
from .direct_sum import DirectSum
from .model import Model
from .operators import Operator, atkin_lehner, hecke
from .residue_model import multiplication
from .submodels import Submodel
from .subspace import Subspace, can_host, lowering_maps

GENERATORS = 12  # further primes at which a lattice must be found stable
MOST_STEPS = 100  # of its enlargement, for each dimension; bounded operators need about one


class StableLattice(Submodel):
    """
    The host on a basis for which no operator or integer of K has ℓ in a denominator.

    That is a basis over Q, and need not consist of blocks. The lattice is enlarged until a run of
    operators preserves it. That every later one does is not proved, but checked on its reduction.
    """

    def __init__(self, host: Model, prime: int) -> None:
        super().__init__(host, prime)
        self._prime = prime

    def scalar(self, operator: Operator) -> Gen | None:
        return super().scalar(operator) if self.scalars.degree == 1 else None

    @cached_property
    def _change(self) -> tuple[Map, Map]:
        """The basis and its inverse."""
        basis = inverse = Map.identity(self.dimension)
        generators = [self.diamond(a) for a in narrow_class_group(self.field).generators]
        for prime in self.level.primes:
            # In weight one the square of W is 1/N𝔭^e, so above ℓ it preserves no lattice.
            is_bounded = self.weight.top > 1 or prime.characteristic != self._prime
            generators.append(hecke(prime))
            if prime in self.involutions and is_bounded:
                generators.append(atkin_lehner(prime))
        operators = [partial(self.host.matrix, operator) for operator in generators]
        for a in self.scalars.generators_at(self._prime):
            operators.append(partial(multiplication, self.host, a))
        good, calm = self.level.coprime_primes(), 0  # the primes since the last enlargement
        steps = MOST_STEPS * (self.dimension + 1)
        while calm < GENERATORS:
            operators.append(partial(self.host.matrix, hecke(next(good))))
            pending = operators[-1:] if calm else operators
            calm += 1
            while larger := self._enlargement(basis, inverse, pending):
                if not (steps := steps - 1):
                    raise ArithmeticError("the Hecke operators seem to preserve no lattice")
                basis, inverse = larger[0] @ basis, inverse @ larger[1]
                pending, calm = operators, 1
        return basis, inverse

    def _enlargement(
        self, basis: Map, inverse: Map, operators: Sequence[Callable[[], Map]]
    ) -> tuple[Map, Map] | None:
        """Return the lattice plus its image under one of the operators, if that is larger at ℓ."""
        for operator in operators:
            image = basis @ operator() @ inverse
            if (modulus := self._prime ** int(ZZ(image.denominator).valuation(self._prime))) > 1:
                generators = remainder(image.dense(), integers([modulus]))
                form = hermite_forms(generators[None], integers([modulus]))[0]
                change = Map.of_dense(form, modulus)
                return change, Map.from_sage(change.to_sage(dense=True).inverse())
        return None

    @property
    def basis(self) -> Map:
        return self._change[0]

    def coordinates(self, vectors: Map) -> Map:
        return vectors @ self._change[1]

    def record(self) -> object:
        basis = self.basis
        entries = [places.tolist() for places in basis.places()], basis.numerators.tolist()
        return "lattice", self.host.record(), entries, basis.denominator


def stable_lattice(model: Model, prime: int) -> Any:
    """Return a model on a basis that has a reduction. Most in weight 2 have one as they are."""
    is_integral = model.weight.is_two and (model.character is None or model.cuspidal is not model)
    return model if is_integral or not model.dimension else StableLattice.of(model, prime)


def lattice_coordinates(model: Model) -> Map:
    """Return the map from the coordinates of characteristic 0 to those of a model for reduction."""
    if isinstance(model, DirectSum):
        return Map.diagonal_blocks(*map(lattice_coordinates, (model.cuspidal, model.eisenstein)))
    identity = Map.identity(model.dimension)
    return model.coordinates(identity) if isinstance(model, StableLattice) else identity


def reduced(subspace: Subspace, ring: Ring) -> Subspace:
    """
    Return the reduction of the integral vectors of a subspace over Q.

    EXAMPLES:

    The newform of the level 33 and that of the level 11 are congruent modulo 3::

        sage: from sage_hmf.hecke.reduction import reduced
        sage: from sage_hmf.hecke.subspace import new_subspace, old_subspace
        sage: model = HilbertCuspForms(QQ, 33)._subspace.model
        sage: parts = [f(model, model, model.level.primes) for f in (new_subspace, old_subspace)]
        sage: for ell in 3, 5:
        ....:     new, old = (reduced(part, GF(ell)) for part in parts)
        ....:     print(ell, old.contains(new))
        3 True
        5 False
    """
    model = subspace.model
    host = subspace.host if can_host(model, subspace.host, ring) else model

    def span() -> Matrix:
        if host is subspace.host and subspace.new_at is not None:
            equations = lowering_maps(host, subspace.new_at)
            kernel = left_kernel((equations * equations.denominator).to_sage(True, ring))
            if kernel.nrows() == subspace.dimension:  # it contains the reduction
                return kernel
        return saturated(subspace.in_host if host is subspace.host else subspace.basis, ring)

    result = subspace.over_ring(model, host, span, ring)
    result.new_at = subspace.new_at if host is subspace.host else None
    return result
