"""Sums, products and powers of forms, with the spaces in which they lie."""

from __future__ import annotations

from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..fields.characters import ramified
from ..fields.narrow import narrow_class_group
from ..fields.numbers import Numbers, numbers
from ..fields.space_names import SpaceName
from ..linalg.integers import Gen
from ..runtime import limits
from ..runtime.limits import Unsupported
from .products import Product
from .series import Series, Sum, Summand


def are_alike(first: SpaceName, second: SpaceName) -> bool:
    """Return whether two spaces lie in a common one: they have one weight and one nebentypus."""
    return first.weight is second.weight and ramified(first.character) == ramified(second.character)


def common_space(first: SpaceName, second: SpaceName) -> SpaceName:
    """Return the least space that contains two spaces of one weight."""
    if not are_alike(first, second):
        raise TypeError("the forms must have one character, or else both an unramified one")
    character = first.character if first.character == second.character else None
    is_cuspidal = first.is_cuspidal and second.is_cuspidal
    return SpaceName(first.level.lcm(second.level), first.weight, character, is_cuspidal)


def lies_in(inner: SpaceName, outer: SpaceName) -> bool:
    """Return whether the names of two spaces show that the first lies in the second."""
    return are_alike(inner, outer) and common_space(outer, inner) == outer


def product_space(first: SpaceName, second: SpaceName, sign: int = 1) -> SpaceName:
    """Return the space of the products, or with the ``sign`` -1 that of the quotients."""
    weight = first.weight + second.weight if sign == 1 else first.weight - second.weight
    known = [space.character for space in (first, second) if space.character]
    character = known[0] * known[1] ** sign if len(known) == 2 else next(iter(known), None)
    # If k_0 is not additive, the components get different factors. A character that links two
    # components is then lost.
    is_additive = weight.top == first.weight.top + sign * second.weight.top
    are_linked = any(d > 2 for d in narrow_class_group(weight.field).invariants)
    if len(known) < 2 or (not is_additive and are_linked and weight.field.class_number > 1):
        if ramified(character):
            raise Unsupported(
                "the result would be a sum of forms with several ramified characters: give each"
                " factor one character, and weights that are largest at the same place"
            )
        character = None
    is_cuspidal = sign == 1 and (first.is_cuspidal or second.is_cuspidal)
    return SpaceName(first.level.lcm(second.level), weight, character, is_cuspidal)


def scaled(series: Series, c: Gen, field: Numbers) -> Series:
    """Return a form times a polmod of some field."""
    return Sum(series.space, series.numbers, [Summand(c, field, series)])


def added(first: Series, second: Series, sign: int = 1) -> Series:
    """Return the sum of two forms of one weight, or with the ``sign`` -1 their difference."""
    summands = [Summand(pari(c), numbers(QQ), f) for c, f in ((1, first), (sign, second))]
    return Sum(common_space(first.space, second.space), first.numbers, summands)


def multiplied(first: Series, second: Series) -> Series:
    """
    Return the product of two forms. No coefficient is computed yet.

    EXAMPLES::

        sage: from sage_hmf.expansions.arithmetic import multiplied
        sage: f = HilbertNewforms(QQ, 11)[0]._series
        sage: square = multiplied(f, f)
        sage: square.space.weight.entries, square.table(4r).list()
        ((4,), [0, 0, 1, -4, 2])
    """
    return Product(product_space(first.space, second.space), first, second)


def power(series: Series, exponent: int) -> Series:
    """Return a positive power of a form, by repeated squaring."""
    limits.check("exponent", exponent, "the exponent")
    if exponent == 1:
        return series
    half = power(series, exponent // 2)
    square = multiplied(half, half)
    return multiplied(square, series) if exponent % 2 else square
