"""The methods of a newform on its L-functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from sage.misc.latex import latex
from sage.rings.real_mpfr import RealField, RealNumber
from sage.structure.element import RingElement

from ...analytic.dirichlet import DirichletSeries
from ...lfunctions.adjoint import Adjoint
from ...lfunctions.asai import Asai
from ...lfunctions.fitting import LFamily
from ...runtime.calls import public
from ..arguments import checked_precision
from ..characters import root_of_order
from .lseries import LEAST_BITS, LSeries, Recipe
from .twisting import Twistable


@public
class Analytic(Twistable):
    """The part of ``Newform`` that deals with its L-functions."""

    def _lseries(
        self, kind: str, series: Callable[[int], DirichletSeries], embedding: Any, prec: Any
    ) -> LSeries:
        """Return the L-function of a ``kind``, which is empty for the standard one."""
        prec, embedding = checked_precision(prec, LEAST_BITS), self._checked_embedding(embedding)
        recipe = Recipe(self, f"{kind.lower()}_lseries".lstrip("_"), (embedding, prec))
        place = f", at the embedding {embedding}" * (self._eigenform.dimension > 1)
        operator = rf"\operatorname{{{kind[:2]}}}" * bool(kind)
        return LSeries(
            series(embedding),
            prec,
            recipe,
            lambda: f"{kind} L-series of {self}{place}".lstrip(),
            lambda: f"{operator}{latex(self)}",
        )

    def root_number(self, embedding: Any = 0) -> RingElement:
        """
        Return the ε with Λ(f, s) = ε Λ(f̄, k₀ - s), from the Atkin–Lehner operators.

        With a trivial central character it is ±1, for all the embeddings alike. Otherwise it is a
        root of unity, in a cyclotomic field with its usual embedding. With a character of conductor
        other than (1) it is a complex number of absolute value 1, which is found numerically from
        the functional equation: ``lseries(embedding, prec).sign()`` has it to any precision.

        EXAMPLES::

            sage: [f.root_number() for f in HilbertNewforms(QQ, 37)]
            [-1, 1]
        """
        if self._eigenform.character.is_ramified:
            return self.lseries(embedding).sign()
        angle = self._eigenform.root_number_angle(self._checked_embedding(embedding))
        return root_of_order(angle.denominator()) ** angle.numerator()

    def lseries(self, embedding: Any = 0, prec: Any = 53) -> LSeries:
        """
        Return the L-function at an embedding of the Hecke field, for values with ``prec`` bits.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: L = HilbertNewforms(F, 3*w + 13)[0].lseries(prec=30)
            sage: L.analytic_rank(), L.derivative(1).real()
            (1, 0.6578148...)
        """
        return self._lseries("", self._eigenform.dirichlet_series, embedding, prec)

    @cached_property
    def _adjoint(self) -> Adjoint:
        return Adjoint(self._eigenform)

    @cached_property
    def _asai(self) -> Asai:
        return Asai(self._eigenform)

    def _member(self, family: LFamily, embedding: int) -> DirichletSeries:
        return family.series(family.embedding(self._eigenform, embedding))

    def adjoint_lseries(self, embedding: Any = 0, prec: Any = 53) -> LSeries:
        """
        Return the adjoint L-function, of degree 3[F : Q] and with the centre 1/2.

        At a good prime its Euler polynomial is (1 - Xα/β)(1 - X)(1 - Xβ/α). At every prime it is
        that of the Galois representation, so twisting a complex form does not change it.

        The local types give the conductor and the bad factors, by proof. But where a twist is
        unramified at a prime of the level, its factor there is found numerically from the
        functional equation, and recognised in the Hecke field.

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].adjoint_lseries(prec=30)
            sage: L.conductor(), L(1).real()
            (121, 1.0575992)
        """
        return self._lseries("Adjoint", lambda k: self._member(self._adjoint, k), embedding, prec)

    def asai_lseries(self, embedding: Any = 0, prec: Any = 53) -> LSeries:
        """
        Return the Asai L-function of a form over a quadratic field, with the centre k₀ - 1/2.

        It has the degree 4, and is ζ(2s - 2k + 2) Σ a_(m) m^-s in level 1, parallel weight k and
        trivial character. For the lift of a form g with trivial character it is the product of
        L(Sym² g, s) and L(χ_D, s - k + 1). If g has the character χ_D it has a pole at k.

        Where a prime of the level has a_𝔭 = 0, the factor and the conductor below it can be open.
        They are then the only ones that fit the functional equation numerically, among those that
        the local types allow. Whether there is a pole is decided in the same way.

        A series of M terms needs eigenvalues at the inert primes up to the norm M². So unless the
        form has a curve, has CM or is a lift, the time grows as the sixth power of ``prec``.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: L = HilbertNewforms(F, 2*w + 5)[0].asai_lseries(prec=20)
            sage: L.conductor(), L(2).real()
            (4805, 0.64446)
        """
        if (degree := self._field.field.degree) != 2:
            raise ValueError(f"the Asai L-function needs a base field of degree 2, not {degree}")
        self._kind.weight.require_one_parity("the Asai L-function")
        return self._lseries("Asai", lambda k: self._member(self._asai, k), embedding, prec)

    def petersson_norm(self, embedding: Any = 0, prec: Any = 53) -> RealNumber:
        """
        Return the Petersson product of the form with itself, from the adjoint L-value at 1.

        It is the sum over the components, with their ideals 𝔞, of N(𝔞𝔡)^-k₀ times the integral of
        \\|f\\|² ∏ y_i^(k_i - 2) dx_i dy_i over Hⁿ modulo Γ₀(N, 𝔞). It is not divided by a volume.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 1, 12)[0].petersson_norm(prec=40)
            1.0353620568e-6
        """
        prec, embedding = checked_precision(prec, LEAST_BITS), self._checked_embedding(embedding)
        embed = self._adjoint.embedding(self._eigenform, embedding)
        return RealField(prec)(self._adjoint.petersson_norm(self._eigenform, embed, prec))
