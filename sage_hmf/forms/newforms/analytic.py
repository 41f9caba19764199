"""The methods of a newform on its L-functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.misc.latex import latex
from sage.structure.element import RingElement

from ...analytic.dirichlet import DirichletSeries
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
