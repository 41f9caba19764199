"""
The inclusions between spaces that different calls made.

Over one field and one base ring, with one weight and one nebentypus, all the Hilbert spaces consist
of functions of one kind. The cusp forms lie in the modular forms, one character in the sum over
all, and a level in its multiples, by the degeneracy map that keeps the Fourier coefficients. Two
methods give one space on two bases. The same holds for the spaces on one quaternion algebra.

Vectors here are the rows of a matrix over Q or GF(ℓ), in the coordinates of an ambient space.
"""

from __future__ import annotations

from typing import Any

from sage.matrix.constructor import matrix

from ...fields.field import Ideal
from ...hecke.degeneracy import transported
from ...linalg.rational import multiply, solve_left
from ...linalg.sparse import Matrix
from ..arguments import Unsupported
from ..numbers import image


def are_related(first: Any, second: Any) -> bool:
    """Return whether two spaces consist of functions of one kind."""
    return bool(first._ambient._family == second._ambient._family)


def is_plainly_inside(inner: Any, outer: Any) -> bool:
    """Return ``True`` if the definitions of two related spaces show it, with nothing computed."""
    small, large = inner._ambient, outer._ambient
    if outer._new_at is None or not small._level.divides(large._level):
        return False
    if large._type.selected not in (None, small._type.selected) or not _has_lattice(small, large):
        return False
    known = small if inner._new_at is None else inner
    if known._has_eisenstein_part and not outer._has_eisenstein_part:
        return False
    return not outer._new_at or (small._level == large._level and outer._new_at <= known._new_at)


def _has_lattice(first: Any, second: Any) -> bool:
    """Return whether two ambient spaces are in characteristic 0, or made from the same lattices."""
    return _is_alike(first, second) or not first._type.characteristic


def join(first: Any, second: Any) -> Any:
    """Return the least ambient space that contains two related ones, or ``None``."""
    for small, large in (second, first), (first, second):
        if is_plainly_inside(small, large):
            return large
    if not _has_lattice(first, second):
        return None
    kind = first._type
    if kind.selected != second._type.selected:
        kind = kind.like(kind.weight, None).over(kind.ring)
    level = first._level.lcm(second._level)
    return first._with_eisenstein_part_of(second)._like(level, kind)


def carried(vectors: Matrix, source: Any, target: Any) -> Matrix | None:
    """Return vectors of one ambient space in a related one, or ``None`` if one lies outside."""
    if source is target:
        return vectors
    if not vectors:
        size = target.dimension() * target._type.degree
        return matrix(vectors.base_ring(), vectors.nrows(), size)
    characters = source._type.selected, target._type.selected
    if None not in characters and characters[0] != characters[1]:
        return None
    if (source._type.is_extension or target._type.is_extension) and not _is_alike(source, target):
        return _through_base_ring(vectors, source, target)
    start, end = _surrounding(source, target), _surrounding(target, source)
    moved = _at_level(multiply(vectors, _inclusion(source, start)), start, end._level)
    if moved is None:
        return None
    first, second = start._like(end._level, start._type)._subspace.model, end._subspace.model
    if source._type.characteristic and (
        characters[0] != characters[1] or first.record() != second.record()
    ):
        raise Unsupported(
            "these spaces are the reductions of different lattices, and cannot be compared: give"
            " both the same character and method, or compare them in characteristic 0"
        )
    moved = transported(moved, first, second)
    return moved if end is target else solve_left(_inclusion(target, end), moved)


def _is_alike(first: Any, second: Any) -> bool:
    return bool(first._type.selected == second._type.selected and first._method == second._method)


def _through_base_ring(vectors: Matrix, source: Any, target: Any) -> Matrix | None:
    """Over a larger field, go by the expansions, which the other ways also preserve."""
    if not source._has_expansions:
        return _through_sum(vectors, source, target)
    rows = source._type.rows(vectors).rows()
    found = [target._coordinates_of(source(row.list())._series) for row in rows]
    if any(own is None for own in found):
        return None
    return target._type.rational_rows(matrix(target.base_ring(), found))


def _through_sum(vectors: Matrix, source: Any, target: Any) -> Matrix | None:
    """On a quaternion algebra over a larger field, go between one character and all of them."""
    part = source if source._type.selected else target
    small, kind = part._unextended, part._type
    whole = part._like(part._level, kind.like(kind.weight, None).over(kind.ring))
    basis = small._lattice.inclusion(whole._unextended._lattice)
    generator = image(small._type.numbers, kind.numbers)
    basis = kind.scalars.extended(basis, small._type.scalars, generator).to_sage()
    if part is source:
        return carried(multiply(vectors, basis), whole, target)
    moved = carried(vectors, source, whole)
    return None if moved is None else solve_left(basis, moved)


def _surrounding(space: Any, other: Any) -> Any:
    """
    Return the space around ``space``, of its level and method, in which it meets ``other``.

    The identification of two methods is a choice. Making it on the sum over the characters keeps it
    the same for each of them.
    """
    kind = space._type
    is_same = space._level == other._level and space._method == other._method
    is_summand = kind.conductor.is_one() and kind.is_forced
    if is_summand and not (is_same and kind.selected == other._type.selected):
        every = kind.like(kind.weight, None)
        kind = every if every.ring is kind.ring else kind
    return space._with_eisenstein_part_of(other)._like(space._level, kind)


def _inclusion(space: Any, around: Any) -> Matrix:
    own, larger = space._lattice, around._lattice
    if space._has_eisenstein_part == around._has_eisenstein_part:
        result = own.inclusion(larger)
    else:
        result = own.inclusion(larger.cuspidal) @ larger.embedding(larger.cuspidal)
    result = space._type.carried(result, space._subspace.model, around._subspace.model)
    return result.to_sage(ring=space._type.prime_field)


def _at_level(vectors: Matrix, space: Any, level: Ideal) -> Matrix | None:
    """Go down to the greatest common divisor of the two levels, and up again."""
    lower, one = space._like(space._level.gcd(level), space._type), level**0
    if lower is not space:
        vectors = solve_left(
            lower._degeneracy_matrix(space, space._level / lower._level, one), vectors
        )
    if vectors is None or lower._level == level:
        return vectors
    upper = space._like(level, space._type)
    return multiply(vectors, lower._degeneracy_matrix(upper, level / lower._level, one))
