"""The Eisenstein series, as users hold them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.rings.number_field.number_field import CyclotomicField
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ...eigenforms.eisenstein import EisensteinEigenform
from ...fields.numbers import rational_polynomial
from ...hecke.operators import hecke
from ...linalg.integers import Gen
from ...runtime.calls import public
from ..arguments import checked_bound
from ..base_field import UserIdeal, base_field
from ..storage import reads, saved
from .fourier_series import FourierSeries


@public
class EisensteinSeries(FourierSeries):
    """
    A series E(ψ₁, ψ₂)(tz), whose coefficient at nt is Σ ψ₁(n/d) ψ₂(d) N(d)^(k-1) over the d | n.

    The coefficients lie in a cyclotomic field, and the embedding 0 is its usual one.

    EXAMPLES::

        sage: E = HilbertModularForms(QQ, 25, 4).eisenstein_series()[-1]; E
        Eisenstein series 5 with characters of conductor (5), t = (1), level (25) and weight (4,)
        over Rational Field
        sage: E[2]
        -7*zeta4
    """

    _eigenform: EisensteinEigenform

    def __init__(self, space: Any, position: int, eigenform: EisensteinEigenform) -> None:
        super().__init__(base_field(space.base_field()), eigenform)
        self._space, self._position, order = space, position, eigenform.family.order
        self._ring = CyclotomicField(order) if order > 2 else QQ

    def _number(self, polmod: Gen) -> RingElement:
        return self._ring(rational_polynomial(polmod))

    def hecke_eigenvalues(self, bound: Any) -> dict[UserIdeal, RingElement]:
        """
        Return the eigenvalues at the primes of norm at most ``bound``.

        A prime of the level is left out if the series is no eigenform of U_𝔭.

        EXAMPLES::

            sage: M = HilbertModularForms(QQ, 12, 3, character=DirichletGroup(4).0)
            sage: M.eisenstein_series()[0].hecke_eigenvalues(7)
            {2: 1, 5: 26, 7: -48}
        """
        form, field = self._eigenform, self._field
        primes = filter(form.is_eigenform_at, field.field.primes_up_to(checked_bound(bound)))
        return {field.user_ideal(p.ideal): self._number(form.eigenvalue(hecke(p))) for p in primes}

    def congruence_primes(self, other: Any, bound: Any = 200) -> list[Integer]:
        """
        Return the primes ℓ at which the series is congruent to a newform or another series.

        As for a newform, that compares the eigenvalues away from ℓ and the levels, and no constant
        terms. No other ℓ has a congruence. Those in the list rest on the norms up to ``bound``.

        EXAMPLES::

            sage: M = HilbertModularForms(QQ, 1, 12)
            sage: M.eisenstein_series()[0].congruence_primes(M.newforms()[0])
            [2, 3, 691]
        """
        return self._congruence_primes(other, bound)

    def _key(self) -> tuple[Hashable, ...]:
        """Return what names the series in every space over this base ring that lists it."""
        return self._field, self._eigenform.primitive, self._eigenform.shift

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EisensteinSeries):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _repr_(self) -> str:
        text, form, family = self._field.text, self._eigenform, self._eigenform.family
        conductors = dict.fromkeys(text(psi.conductor) for psi in (family.psi, family.second))
        return (
            f"Eisenstein series {self._position + 1} with characters of conductor"
            f" {' and '.join(conductors)}, t = {text(form.shift)},"
            f" {self._kind.text(text(form.space.level))} over {self.base_field()}"
        )

    def _latex_(self) -> str:
        return rf"E_{{{self._position + 1}}} \in {latex(self._space)}"

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("eisenstein series", space=self._space, position=self._position)


@reads("eisenstein series")
def _read(space: Any, position: int) -> EisensteinSeries:
    return space.eisenstein_series()[position]
