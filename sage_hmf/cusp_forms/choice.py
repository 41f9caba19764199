"""
The choice of quaternion algebras for a space of cusp forms.

An algebra ramifies at an even number of places. So with no finite ramification it is definite in
even degree, and split at one real place in odd degree. The other kind needs a ramified prime 𝔭,
and gives only the forms that are new there.
"""

from __future__ import annotations

from collections.abc import Callable

from sage.rings.rational import Rational

from ..coefficients.rational_basis import has_rational_basis
from ..definite.brandt import BrandtModule, BrandtPart
from ..definite.weighted import WeightedBrandtModule
from ..fields.characters import if_ramified
from ..fields.dimensions import index, least_mass, mass
from ..fields.field import Ideal, Prime
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..hecke.derived_models import CharacterPart
from ..hecke.model import Model, Zero
from ..indefinite.cohomology import Cohomology
from ..indefinite.modular_symbols import Classical
from ..quaternions.algebra import Algebra, algebra_with_rational_square, small_algebra
from ..runtime import limits, note
from .assembled import Assembled, OutOfReach
from .classical import classical_newforms
from .lifted import Lifted
from .new_algebra import new_algebra

LARGE_MODULE = 80  # dimension over Q, from which exact cohomology is slower than its fibres

#: Makes the model on an algebra, for a space with no character or a ramified one.
Builder = Callable[[Algebra, SpaceName], Model]


def _check_size(space: SpaceName, discriminant: Ideal) -> None:
    weight = space.weight
    limits.check("weight", weight.top, "the weight")
    limits.check("module", weight.dimension, "the dimension of the weight module")
    size = least_mass(discriminant) * index(space.level / discriminant) * weight.dimension
    limits.check("dimension", int(size), "the dimension of the space, as estimated,")


def explicit(algebra: Algebra, space: SpaceName) -> Model:
    """Return the model on the rational basis of the weight module, if there is such a basis."""
    if space.weight.is_two and space.character is None and not algebra.split_places:
        return BrandtModule.of(algebra, space)
    model = (Cohomology if algebra.split_places else WeightedBrandtModule).of(algebra, space)
    return model if has_rational_basis(algebra, space.weight) else Lifted.of(new_algebra(model))


def preferred(algebra: Algebra, space: SpaceName) -> Model:
    """Return the :func:`explicit` model, unless its weight module is too large for cohomology."""
    if algebra.split_places and _rank(space.weight) >= LARGE_MODULE:
        return Lifted.of(new_algebra(Cohomology.of(algebra, space)))
    return explicit(algebra, space)


def quaternionic_model(algebra: Algebra, space: SpaceName, build: Builder = preferred) -> Model:
    """Return the forms on an algebra, whose discriminant is a part of the level of the space."""
    if not space.can_have_forms:
        return Zero(space)
    _check_size(space, algebra.discriminant)
    character = space.character
    model = build(algebra, space.with_character(if_ramified(character)))
    is_cut = isinstance(model, Lifted) and model.character is not None
    if character is None or space.field.class_number == 1 or is_cut:
        return model
    return (BrandtPart if isinstance(model, BrandtModule) else CharacterPart).of(model, character)


def cohomological_model(
    space: SpaceName, method: str | None = None, build: Builder = preferred
) -> Model:
    """
    Return the cusp forms of a weight with no entry 1, by the given method or else by the cheapest.

    EXAMPLES:

    Over Q(√5) one definite algebra has all the forms. Over Q it has those that are new at 3, and
    the others come from the level 11::

        sage: from sage_hmf.cusp_forms.choice import cohomological_model
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: F, Q = Field.of([-1, -1, 1]), Field.of([0, 1])
        sage: cohomological_model(SpaceName(F.ideal(7), Weight.two(F))).dimension
        1
        sage: model = cohomological_model(SpaceName(Q.ideal(33), Weight.two(Q)), 'definite')
        sage: model.prime.norm, model.new.dimension, model.old.dimension
        (3, 1, 1)
    """
    if not space.can_have_forms:
        return Zero(space)
    field, nebentypus, prime = space.field, if_ramified(space.character), _exact_prime(space)
    _check_size(space, field.unit_ideal)

    def on_algebra(method: str, discriminant: Ideal) -> Model:
        note("Level of norm %s: the %s method, on an algebra whose discriminant has norm %s",
            space.level.norm, method, discriminant.norm)  # fmt: skip
        algebra = _algebra(method, discriminant, space.weight)
        return quaternionic_model(algebra, space, build).cuspidal

    natural = "indefinite" if field.degree % 2 else "definite"
    assembles = method != natural if method else prime and _assembling_pays(space, prime)
    if not assembles:
        if field.degree > 1:
            return on_algebra(natural, field.unit_ideal)
        note("Level %s: %s", space.level.norm, "trace formula" if nebentypus else "modular symbols")
        if nebentypus:
            return Lifted.of(classical_newforms(space))
        return Classical.of(space.with_character(None))
    if prime is None:
        return OutOfReach(
            space,
            f"over a field of degree {field.degree}, the method {method!r} gives only the forms"
            " that are new at a prime dividing the level exactly once"
            f"{' and not the conductor' if nebentypus else ''}; method=None gives all",
        )
    old = cohomological_model(space.lower(prime), method, build)
    return Assembled(prime, on_algebra(method or "definite", prime.ideal), old)


def can_be_definite(space: SpaceName) -> bool:
    """Return whether in odd degree the definite method reaches the newforms, and is the faster."""
    is_possible = space.field.degree % 2 == 1 and not space.weight.is_odd
    return is_possible and _exact_prime(space) is not None


def model_for_eigenvalues(space: SpaceName) -> Model:
    """Return a model with at least the newforms, on a definite algebra if any has them."""
    return cohomological_model(space, "definite" if _exact_prime(space) else None)


def definite_algebra(space: SpaceName) -> Algebra | None:
    """Return a definite algebra that has all the newforms, with one ramified prime at most."""
    if space.field.degree % 2 == 0:
        return _algebra("definite", space.field.unit_ideal, space.weight)
    return small_algebra(prime.ideal) if (prime := _exact_prime(space)) else None


def definite_mass(space: SpaceName) -> float:
    """Return about the mass of the :func:`definite_algebra`, or 0 if there is none."""
    if space.field.degree % 2 == 0:
        return float(least_mass(space.field.unit_ideal))
    return float(least_mass(prime.ideal)) if (prime := _exact_prime(space)) else 0


def _exact_prime(space: SpaceName) -> Prime | None:
    """Return the least prime that divides the level once and not the conductor, if any does."""
    return next((p for p, exponent in space.level.prime_to(space.conductor) if exponent == 1), None)


def _algebra(method: str, discriminant: Ideal, weight: Weight) -> Algebra:
    if method == "indefinite":
        return small_algebra(discriminant, 0)
    if weight.is_mixed or (weight.is_odd and discriminant.is_one()):  # for exact sparse operators
        return algebra_with_rational_square(discriminant)
    return small_algebra(discriminant)


def _rank(weight: Weight) -> int:
    """Return the dimension of the weight module over Q."""
    return weight.dimension * weight.scalars.degree


def _assembling_pays(space: SpaceName, prime: Prime) -> bool:
    """
    Return whether a definite algebra that ramifies at a prime beats the Shimura curve.

    In even degree the definite algebra with no such prime is the cheapest, and has all the forms.
    In odd degree, one with a ramified prime has no rational basis if all the entries are odd.
    """
    degree = space.field.degree
    is_odd = space.weight.is_odd and not space.weight.is_mixed
    if degree % 2 == 0 or is_odd or (degree == 1 and if_ramified(space.character)):
        return False
    space = space.with_character(None)
    return _assembled_cost(space, prime) < _indefinite_cost(space)


# The costs are rough microseconds for a space and ten operators. The manual explains the terms.


def _indefinite_cost(space: SpaceName) -> Rational:
    size, n = mass(space.field.unit_ideal), space.field.degree
    dimension = size * index(space.level) * _rank(space.weight)
    domain = 20_000 * n**2 + 1000 * n**2 * size + 10 * n * size**2
    return domain + 1000 * dimension + 30 * dimension**2


def _assembled_cost(space: SpaceName, prime: Prime) -> Rational:
    classes, rest, n = mass(prime.ideal), space.lower(prime), space.field.degree
    entries = classes * index(rest.level) * _rank(space.weight) ** 2
    following = _exact_prime(rest)
    others = [_assembled_cost(rest, following)] if following else []
    new = 10_000 * n**2 + 1000 * n**2 * classes + 20 * entries
    return new + min([_indefinite_cost(rest), *others])
