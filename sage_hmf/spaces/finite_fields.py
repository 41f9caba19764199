"""The prime of the base ring by which a space is reduced to a user's finite field."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sage.libs.pari import pari
from sage.rings.finite_rings.residue_field import ResidueField_generic
from sage.rings.rational_field import QQ

from ..fields.scalars import RATIONALS, Scalars
from ..hecke.reduction import ResidueMap
from ..runtime import Unsupported, reproducible


def digits(element: Any) -> tuple[int, ...]:
    """Return the coefficients of an element of a finite field on the powers of its generator."""
    return tuple(map(int, element.polynomial().padded_list(element.parent().degree())))


def field_scalars(k: Any) -> Scalars:
    """Return a number field whose polynomial reduces to that of ``k``."""
    return RATIONALS if k.degree() == 1 else Scalars.of(pari.Polrev(list(map(int, k.modulus()))), 0)


def names_prime(k: Any) -> bool:
    return isinstance(k, ResidueField_generic)


@reproducible
def residue_map(K: Any, scalars: Scalars, k: Any) -> ResidueMap:
    """
    Return the map to ``k`` from the integers of K, which is Sage's field for the ``scalars``.

    A residue field of K brings its own. Any other field gets the map with the smallest image, and
    among those the one that takes the generator of K to the least number, written in base ℓ.

    EXAMPLES::

        sage: from sage_hmf.fields.scalars import Scalars
        sage: from sage_hmf.spaces.finite_fields import residue_map
        sage: K.<c> = NumberField(x^2 - x - 1)
        sage: scalars = Scalars.of(pari(K.polynomial()), 1r)
        sage: residue_map(K, scalars, GF(11)).images
        ((4,),)
        sage: residue_map(K, scalars, K.ideal(11, c - 8).residue_field()).images
        ((8,),)
    """
    prime = int(k.characteristic())
    if K is QQ:
        return ResidueMap(prime, field_scalars(k), (), ())
    generators = scalars.generators_at(prime)
    elements = [K(list(coefficients)) for coefficients in generators]
    if not names_prime(k):
        _, images = min(_homomorphisms(K, elements, k), key=_size)
    elif k.ideal().ring() == K:
        images = [k(k.ideal().ring()(list(coefficients))) for coefficients in generators]
    else:
        raise ValueError(f"a residue field must be one of the base ring, which is {K}")
    return ResidueMap(prime, field_scalars(k), generators, tuple(map(digits, images)))


def _size(homomorphism: tuple[int, list[Any]]) -> tuple[int, list[tuple[int, ...]]]:
    degree, images = homomorphism
    return degree, [digits(image)[::-1] for image in images]


def _homomorphisms(K: Any, elements: list[Any], k: Any) -> Iterator[tuple[int, list[Any]]]:
    """Yield for each map to ``k`` the degree of its prime, and the images of the ``elements``."""
    primes = K.primes_above(k.characteristic())
    degrees = sorted({int(P.residue_class_degree()) for P in primes})
    if all(k.degree() % degree for degree in degrees):
        fields = " or ".join(f"GF({k.characteristic() ** degree})" for degree in degrees)
        raise Unsupported(f"the base_ring must contain {fields}, to be a quotient for {K}")
    for P in primes:
        if k.degree() % (degree := int(P.residue_class_degree())) == 0:
            residues = P.residue_field()
            for root in k["x"](list(map(int, residues.modulus()))).roots(multiplicities=False):
                yield degree, [k["x"](list(digits(residues(a))))(root) for a in elements]
