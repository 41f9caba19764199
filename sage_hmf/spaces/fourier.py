"""
A space as one of functions: the expansions of its vectors, and the vector of any form.

Two forms are equal if they agree up to the Sturm bound of a space that has both.
"""

from __future__ import annotations

from collections.abc import Callable

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement, Vector

from ..expansions.arithmetic import are_alike, common_space, lies_in
from ..expansions.series import Series, Sum
from ..fields.numbers import Numbers, composite, descended, image, numbers
from ..fields.space_names import SpaceName
from ..linalg.maps import Map
from ..linalg.rational import multiply, row_space, solve_left
from ..linalg.sparse import Matrix
from ..modular_forms.identities import is_zero, sturm_bound
from .spaces import PlainSpace

#: Coordinates on the basis of a space's ``expansions``, each as a row over Q, and their field.
Coordinates = tuple[Matrix, Numbers]


def name_of_forms(space: PlainSpace) -> SpaceName:
    """Return the least whole space in which all the forms of a space are known to lie."""
    space.kind.require_characteristic_zero("Fourier expansions")
    if not space.has_expansions:
        raise ValueError(
            "a form on a quaternion algebra has no Fourier expansion of its own: use"
            " HilbertCuspForms, or the newforms of this space"
        )
    name, known = space.ambient.name, space.ambient if space.new_at is None else space
    return SpaceName(name.level, name.weight, name.sole_character, not known.has_eisenstein_part)


def series_of(space: PlainSpace, row: Vector, form: Callable[[], object] | None = None) -> Series:
    """
    Return the expansion of a vector of the ambient space that lies in a space.

    EXAMPLES::

        sage: from sage_hmf.spaces.fourier import series_of, vector_of
        sage: S = HilbertCuspForms(QQ, 11)._plain
        sage: f = series_of(S, vector(QQ, [3]))
        sage: f.table(3r).list(), vector_of(S, f)
        ([0, 3, -6, -3], (3))
    """
    name, kind = name_of_forms(space), space.kind
    if not row:
        return Sum(name, kind.numbers, [])
    entries: Matrix = kind.rational_row(row)
    if kind.is_forced or space is space.ambient:
        entries = space.subspace.coordinates(entries)
    else:
        entries = solve_left(space.expanded_basis, entries)
    coordinates = matrix(QQ, entries.ncols() // kind.degree, entries.list())
    return space.expansions.series(name, coordinates, kind.numbers, form)


def _of_table(space: PlainSpace, table: Matrix, field: Numbers, bound: int) -> Coordinates | None:
    large = composite(space.kind.numbers, field)
    table = table * large.powers(image(field, large), field.degree)
    coordinates = space.expansions.coordinates(table, large, bound)
    return None if coordinates is None else (coordinates, large)


def located(space: PlainSpace, series: Series) -> Coordinates | None:
    """Return the coordinates of a form over any field, or ``None`` if a space lacks it."""
    name = name_of_forms(space)
    if not are_alike(name, series.space):
        is_shared = series.space.weight is name.weight and is_zero(series)
        return located(space, Sum(name, numbers(QQ), [])) if is_shared else None
    bound = space.expansions.sturm_bound
    found = _of_table(space, series.table(bound), series.numbers, bound)
    if found is None or (space is space.ambient and lies_in(series.space, name)):
        return found
    bound = max(bound, sturm_bound(common_space(name, series.space)))
    return _of_table(space, series.table(bound), series.numbers, bound)


def _vector(space: PlainSpace, coordinates: Matrix, large: Numbers) -> Vector:
    """Return the vector in the ambient space, which must have its entries in the base ring."""
    if (small := descended(coordinates, large, space.kind.numbers)) is None:
        raise TypeError(
            f"the coefficients do not lie in {space.kind.ring}: use the space over a larger"
            " field, as in S.change_ring(f.hecke_eigenvalue_field())(f)"
        )
    row = matrix(QQ, 1, small.nrows() * small.ncols(), small.list())
    return space.kind.vector_of_row(multiply(row, space.expanded_basis))


def vector_of(space: PlainSpace, series: Series) -> Vector | None:
    """Return the vector of a form in the ambient space, or ``None`` if a space lacks it."""
    found = located(space, series)
    return None if found is None else _vector(space, *found)


def vector_of_table(space: PlainSpace, table: Matrix, field: Numbers, bound: int) -> Vector | None:
    """Return the vector of the form with some terms, which reach at least the Sturm bound."""
    found = _of_table(space, table, field, bound)
    return None if found is None or not space.has_vector(row := _vector(space, *found)) else row


def has_form(space: PlainSpace, series: Series) -> bool:
    """Return whether a form lies in a space, over the base ring of that."""
    is_whole = space.new_at == frozenset() and lies_in(series.space, name_of_forms(space))
    if is_whole and image(series.numbers, space.kind.numbers) is not None:
        return True
    if (found := located(space, series)) is None or descended(*found, space.kind.numbers) is None:
        return False
    return space.has_vector(_vector(space, *found))


def echelon_expansions(space: PlainSpace, bound: int) -> list[list[RingElement]]:
    """Return the terms up to a norm of a basis in echelon form, whose last rows may be zero."""
    kind, rows = space.kind, space.expansions.matrix(bound)
    if kind.is_extension:
        model = space.subspace.model
        rows = kind.carried(Map.from_sage(rows), model, model).to_sage(dense=True)
        rows = solve_left(space.expanded_basis, space.subspace.basis) * rows
    echelon = kind.matrix(row_space(rows)).rows()
    zero = [kind.ring(0)] * (rows.ncols() // kind.degree)
    return [*map(list, echelon), *[zero] * (space.dimension - len(echelon))]
