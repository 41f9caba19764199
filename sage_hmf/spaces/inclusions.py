"""
The inclusions between spaces that different calls made.

Over one field and one base ring, with one weight and one nebentypus, all the Hilbert spaces consist
of functions of one kind, and are called *related*.

The cusp forms lie in the modular forms, one character in the sum over all, and a level in its
multiples, by the degeneracy map that keeps the Fourier coefficients. Two methods give one space on
two bases. The same holds for the spaces on one quaternion algebra.

Vectors here are the rows of a matrix over Q or GF(ℓ), in the coordinates of an ambient space.
"""

from __future__ import annotations

from sage.matrix.constructor import matrix

from ..eigenforms.eisenstein import EisensteinEigenform
from ..eigenforms.newform import NewEigenform
from ..expansions.bases import transported
from ..fields.field import Ideal
from ..fields.numbers import image
from ..hecke.subspace import spanned
from ..linalg.rational import multiply, solve_left
from ..linalg.sparse import Matrix
from ..modular_forms.models import eisenstein_model
from ..runtime import Unsupported
from ..splitting.components import component
from .fourier import series_of, vector_of
from .operators import degeneracy_matrix
from .spaces import PlainSpace, WholeSpace


def is_plainly_inside(inner: PlainSpace, outer: PlainSpace) -> bool:
    """Return ``True`` if the definitions of two related spaces show it, with nothing computed."""
    small, large = inner.ambient, outer.ambient
    if outer.new_at is None or not small.level.divides(large.level):
        return False
    if large.kind.selected not in (None, small.kind.selected) or not _has_lattice(small, large):
        return False
    known = small if inner.new_at is None else inner
    if known.has_eisenstein_part and not outer.has_eisenstein_part:
        return False
    is_as_new = small.level == large.level and outer.new_at.issubset(known.new_at or ())
    return not outer.new_at or is_as_new


def _has_lattice(first: WholeSpace, second: WholeSpace) -> bool:
    """Return whether two ambient spaces are in characteristic 0, or made from the same lattices."""
    return _is_alike(first, second) or not first.kind.characteristic


def join(first: WholeSpace, second: WholeSpace) -> WholeSpace | None:
    """Return the least ambient space that contains two related ones, or ``None``."""
    for small, large in (second, first), (first, second):
        if is_plainly_inside(small, large):
            return large
    if not _has_lattice(first, second):
        return None
    kind = first.kind
    if kind.selected != second.kind.selected:
        kind = kind.like(kind.weight, None).over(kind.ring)
    level = first.level.lcm(second.level)
    return first.like(level, kind, second.is_modular)


def carried(vectors: Matrix, source: WholeSpace, target: WholeSpace) -> Matrix | None:
    """Return vectors of one ambient space in a related one, or ``None`` if one lies outside."""
    if source is target:
        return vectors
    if not vectors:
        size = target.dimension * target.kind.degree
        return matrix(vectors.base_ring(), vectors.nrows(), size)
    characters = source.kind.selected, target.kind.selected
    if None not in characters and characters[0] != characters[1]:
        return None
    if (source.kind.is_extension or target.kind.is_extension) and not _is_alike(source, target):
        return _through_base_ring(vectors, source, target)
    start, end = _surrounding(source, target), _surrounding(target, source)
    moved = _at_level(multiply(vectors, _inclusion(source, start)), start, end.level)
    if moved is None:
        return None
    first, second = start.like(end.level).subspace.model, end.subspace.model
    if source.kind.characteristic and (
        characters[0] != characters[1] or first.record() != second.record()
    ):
        raise Unsupported(
            "these spaces are the reductions of different lattices, and cannot be compared: give"
            " both the same character and method, or compare them in characteristic 0"
        )
    moved = transported(moved, first, second)
    return moved if end is target else solve_left(_inclusion(target, end), moved)


def has_vectors(space: PlainSpace, vectors: Matrix, source: WholeSpace) -> bool:
    """Return whether some vectors of a related whole space lie in a space."""
    moved = carried(vectors, source, space.ambient)
    return moved is not None and space.subspace.coordinates(moved) is not None


def is_inside(inner: PlainSpace, outer: PlainSpace) -> bool:
    """
    Return whether every form of a space lies in a related one.

    EXAMPLES::

        sage: from sage_hmf.spaces.inclusions import is_inside
        sage: S, T = HilbertCuspForms(QQ, 11)._plain, HilbertCuspForms(QQ, 33)._plain
        sage: is_inside(S, T.old_part(T.level.primes)), is_inside(S, T.new_part(T.level.primes))
        (True, False)
    """
    if is_plainly_inside(inner, outer):
        return True
    if outer.ambient is inner.ambient:
        return outer.subspace.contains(inner.subspace)
    if not 0 < inner.dimension <= outer.dimension:
        return not inner.dimension
    return has_vectors(outer, inner.subspace.basis, inner.ambient)


def has_newform(space: PlainSpace, form: NewEigenform) -> bool:
    """Return whether a space has all the conjugates of a newform with its base ring."""
    ambient = space.ambient
    level = form.space.level / ambient.discriminant
    if not (level.is_integral() and level.divides(ambient.level)):
        return False
    if level == ambient.level:
        return form in space.newforms()
    lower = ambient.like(level)
    if (same := next((g for g in lower.newforms() if g == form), None)) is None:
        return False
    model = lower.subspace.model
    return is_inside(lower.part(component(model, model.cuspidal, same.orbit)), space)


def has_eisenstein_series(space: PlainSpace, form: EisensteinEigenform, source: WholeSpace) -> bool:
    """Return whether a space has all the conjugates of a series that a related space lists."""
    if space.ambient.algebra is not None:
        raise TypeError("an Eisenstein series is no form on a quaternion algebra")
    model, series = source.subspace.model, eisenstein_model(source.name)
    rows = series.span(form.family, form.shift) @ model.embedding(series)
    return is_inside(source.part(spanned(model, rows.to_sage())), space)


def _is_alike(first: WholeSpace, second: WholeSpace) -> bool:
    return bool(first.kind.selected == second.kind.selected and first.method == second.method)


def _through_base_ring(vectors: Matrix, source: WholeSpace, target: WholeSpace) -> Matrix | None:
    """Over a larger field, go by the expansions, which the other ways also preserve."""
    if not source.has_expansions:
        return _through_sum(vectors, source, target)
    rows = source.kind.rows(vectors).rows()
    found = [vector_of(target, series_of(source, row)) for row in rows]
    if any(row is None for row in found):
        return None
    return target.kind.rational_rows(matrix(target.kind.ring, found))


def _through_sum(vectors: Matrix, source: WholeSpace, target: WholeSpace) -> Matrix | None:
    """On a quaternion algebra over a larger field, go between one character and all of them."""
    part = source if source.kind.selected else target
    small, kind = part.unextended, part.kind
    whole = part.like(kind=kind.like(kind.weight, None).over(kind.ring))
    basis = small.rational_model.inclusion(whole.unextended.rational_model)
    generator = image(small.kind.numbers, kind.numbers)
    basis = kind.scalars.extended(basis, small.kind.scalars, generator).to_sage()
    if part is source:
        return carried(multiply(vectors, basis), whole, target)
    moved = carried(vectors, source, whole)
    return None if moved is None else solve_left(basis, moved)


def _surrounding(space: WholeSpace, other: WholeSpace) -> WholeSpace:
    """
    Return the space around ``space``, of its level and method, in which it meets ``other``.

    The identification of two methods is a choice. Making it on the sum over the characters keeps it
    the same for each of them.
    """
    kind = space.kind
    is_same = space.level == other.level and space.method == other.method
    is_summand = kind.conductor.is_one() and kind.is_forced
    if is_summand and not (is_same and kind.selected == other.kind.selected):
        every = kind.like(kind.weight, None)
        kind = every if every.ring is kind.ring else kind
    return space.like(kind=kind, is_modular=other.is_modular)


def _inclusion(space: WholeSpace, around: WholeSpace) -> Matrix:
    smaller, larger = space.rational_model, around.rational_model
    if space.has_eisenstein_part == around.has_eisenstein_part:
        result = smaller.inclusion(larger)
    else:
        result = smaller.inclusion(larger.cuspidal) @ larger.embedding(larger.cuspidal)
    result = space.kind.carried(result, space.subspace.model, around.subspace.model)
    return result.to_sage(ring=space.kind.prime_field)


def _at_level(vectors: Matrix, space: WholeSpace, level: Ideal) -> Matrix | None:
    """Go down to the greatest common divisor of the two levels, and up again."""
    lower, one = space.like(space.level.gcd(level)), level**0
    if lower is not space:
        vectors = solve_left(degeneracy_matrix(lower, space, one), vectors)
    if vectors is None or lower.level == level:
        return vectors
    return multiply(vectors, degeneracy_matrix(lower, space.like(level), one))
