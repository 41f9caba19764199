"""The spaces S_k(N) and M_k(N) of Hilbert cusp forms and modular forms."""

from __future__ import annotations

from typing import Any, cast

from sage.misc.latex import latex
from sage.rings.number_field.number_field_base import NumberField

from ...eigenforms.eisenstein import eisenstein_series
from ...fields.numbers import Numbers, composite
from ...fields.space_names import SpaceName
from ...runtime.caching import unique
from ...runtime.calls import public
from ...spaces.spaces import WholeSpace, whole_space
from ..arguments import check_method, checked_name
from ..base_field import BaseField, IdealLike, base_field
from ..newforms.newform import Newform
from ..series.eisenstein import EisensteinSeries
from ..series.modular_form import supplies_parents
from ..storage import reads, saved
from ..user_type import UserType, checked_type, user_type
from .space import Space


@public
class HilbertForms(Space):
    """The space that :func:`HilbertCuspForms` or :func:`HilbertModularForms` returns."""

    _plain: WholeSpace

    def __init__(self, plain: WholeSpace) -> None:
        self._name = "modular forms" if plain.is_modular else "cusp forms"
        cast(UserType, plain.kind).check_level(plain.level)
        super().__init__(plain, None)

    def _like(self, space: WholeSpace) -> HilbertForms:
        return _parent(*space.key)

    def _repr_(self) -> str:
        return (
            f"Hilbert {self._name} of dimension {self.dimension()},"
            f" {self._kind.text(self._field.text(self._plain.level))} over {self.base_field()}"
        )

    def _latex_(self) -> str:
        arguments = [latex(self.base_field()), self._field.latex(self._plain.level)]
        arguments += [] if self.character() is None else [latex(self.character())]
        symbol = f"{'M' if self._plain.is_modular else 'S'}_{{{self._kind.latex()}}}"
        return rf"{symbol}\left({', '.join(map(str, arguments))}\right)"

    def __reduce__(self) -> tuple[Any, ...]:
        level, others = self._field.generators(self._plain.level), self._kind.arguments()
        return saved(
            self._name, F=self.base_field(), level=level, method=self._plain.method, **others
        )

    def eisenstein_series(self) -> list[EisensteinSeries]:
        """
        Return the series E(ψ₁, ψ₂)(tz) of this space, one for each Galois orbit over the base ring.

        With their conjugates they are a basis of the Eisenstein subspace. Over Q, each classical
        E₂(z) - t E₂(tz) takes the place of E₂(tz).

        EXAMPLES::

            sage: E, = HilbertModularForms(QuadraticField(2)).eisenstein_series()
            sage: E.q_expansion(4)
            1/48 + q^(1) + 3*q^(a) + 7*q^(2) + O(norm 5)
        """
        self._kind.require_forced("Eisenstein series")
        found = eisenstein_series(self._plain.name)
        return [EisensteinSeries(self, position, form) for position, form in enumerate(found)]


#: One parent for each (kind, level, is_modular, method, algebra), while it is in use.
_parent = unique(lambda *key: HilbertForms(whole_space(*key)), kept=0)


def _checked_space(
    F: NumberField,
    level: IdealLike,
    weight: Any,
    character: Any,
    base_ring: Any,
    method: Any,
    is_modular: bool,
) -> HilbertForms:
    field = base_field(F)
    ideal, kind = field.level(level), checked_type(field, weight, character)
    check_method(method, kind.weight)
    return _parent(kind.over(base_ring), ideal, is_modular, method, None)


@supplies_parents
def _parent_of(field: BaseField, space: SpaceName, numbers: Numbers) -> HilbertForms:
    """Return the space of a name, over the field that some numbers and its base ring generate."""
    kind = user_type(field, space.weight, space.canonical.character)
    kind = kind.over(composite(numbers, kind.numbers).ring)
    return _parent(kind, space.level, not space.is_cuspidal, None, None)


@reads("cusp forms")
@public
def HilbertCuspForms(
    F: NumberField,
    level: IdealLike = 1,
    weight: Any = 2,
    *,
    character: Any = None,
    base_ring: Any = None,
    method: str | None = None,
) -> HilbertForms:
    """
    Return the space of Hilbert cusp forms of level Γ_0(N), as a Hecke module.

    INPUT:

    - ``F`` -- a totally real number field, or ``QQ``
    - ``level`` -- a nonzero integral ideal: an ideal, an element, a list of generators or a
      factorisation
    - ``weight`` -- an integer, or a tuple with one for each real root of the polynomial of ``F`` in
      ascending order; all are positive; see :doc:`conventions` for mixed parity, and
      :doc:`weight_one` for an entry 1
    - ``character`` -- ``None`` for the sum over all the unramified central characters, 1 for the
      trivial one, or any of :func:`hecke_characters` whose conductor divides the level; over QQ
      also a Dirichlet character
    - ``base_ring`` -- ``None`` or the field that the weight and the character force, which is QQ in
      parallel weight unless a character of order above 2 is selected; any larger number field; or a
      finite field, which gives the reduction of a Hecke-stable lattice, at the prime that
      :doc:`conventions` names
    - ``method`` -- ``None`` for the cheapest, or a demand for ``'definite'`` or ``'indefinite'``

    The definite method in odd degree, and the indefinite one in even degree, reach only the forms
    that are new at a prime dividing the level exactly once, and not the conductor. If one of these
    is demanded, an operator that needs other forms raises a ``ValueError``. Where the dimension
    formula says that there are no others, the result rests on GRH.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: S = HilbertCuspForms(F, 3*w + 14); S
        Hilbert cusp forms of dimension 4, level (3*w + 14) and weight (2, 2) over Number Field in w
        with defining polynomial x^2 - x - 1
        sage: S.hecke_polynomial(2).factor()
        (x + 3) * (x^3 - 3*x^2 - x + 1)
        sage: S = HilbertCuspForms(F, w + 3, (2, 6)); S.base_ring()
        Number Field in c with defining polynomial x^2 - x - 1 with c = 1.618033988749895?
        sage: S.hecke_matrix(2)
        [-24*c + 8]
        sage: HilbertCuspForms(F, 1/2)
        Traceback (most recent call last):
        ...
        ValueError: the level must be an integral ideal, and (1/2) is not
    """
    return _checked_space(F, level, weight, character, base_ring, method, False)


@reads("modular forms")
@public
def HilbertModularForms(
    F: NumberField,
    level: IdealLike = 1,
    weight: Any = 2,
    *,
    character: Any = None,
    base_ring: Any = None,
    method: str | None = None,
) -> HilbertForms:
    """
    Return the space of all Hilbert modular forms of level Γ_0(N), as a Hecke module.

    The arguments are those of :func:`HilbertCuspForms`. The basis lists the cusp forms, and then
    the Eisenstein series, which exist in parallel weight only.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: M = HilbertModularForms(F, 2*w + 5); M
        Hilbert modular forms of dimension 3, level (5*w - 3) and weight (2, 2) over Number Field in
        w with defining polynomial x^2 - x - 1
        sage: M.hecke_polynomial(2).factor()
        (x + 3) * (x - 5)^2
    """
    return _checked_space(F, level, weight, character, base_ring, method, True)


@public
def HilbertNewforms(
    F: NumberField,
    level: IdealLike = 1,
    weight: Any = 2,
    *,
    character: Any = None,
    method: str | None = None,
    names: str = "a",
) -> list[Newform]:
    """
    Return the Galois orbits of the newforms of exactly this level.

    The arguments are those of :func:`HilbertCuspForms`, and ``names`` names the generators of the
    Hecke fields.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: [f.dimension() for f in HilbertNewforms(F, 17*w - 8)]
        [1, 1, 4]
    """
    name = checked_name(names)
    return HilbertCuspForms(F, level, weight, character=character, method=method).newforms(name)
