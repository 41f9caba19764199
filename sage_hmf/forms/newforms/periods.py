"""The methods of a newform on its periods and its abelian variety."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.complex_mpfr import ComplexField, ComplexNumber
from sage.schemes.hyperelliptic_curves.constructor import HyperellipticCurve

from ...linalg.sparse import Matrix
from ...periods.curve_search import genus_two_model
from ...periods.matrices import PeriodMatrices
from ...periods.shimura import Periods, Signs
from ...runtime.calls import public
from ..arguments import checked_bound, checked_precision
from .analytic import Analytic
from .lseries import LEAST_BITS


@public
class WithPeriods(Analytic):
    """The part of ``Newform`` that deals with its periods and its abelian variety."""

    @cached_property
    def _periods(self) -> Periods:
        if not self._eigenform.space.weight.is_two:
            raise ValueError(f"the periods are those of parallel weight 2, not {self.weight()}")
        return Periods(self._eigenform)

    def periods(self, embedding: Any = 0, prec: Any = 53) -> dict[Signs, ComplexNumber]:
        prec, embedding = checked_precision(prec, LEAST_BITS), self._checked_embedding(embedding)
        every = list(product((1, -1), repeat=len(places := self._field.places)))
        values = dict(zip(every, self._periods.values(every, embedding, prec)))
        return {tuple(e[k] for k in places): ComplexField(prec)(z) for e, z in values.items()}

    def period_matrices(self, embedding: Any = 0, prec: Any = 53) -> list[Matrix]:
        prec, g = checked_precision(prec, LEAST_BITS), self._eigenform.degree
        self._checked_embedding(embedding)
        found, ring = PeriodMatrices(self._periods).matrices(prec), ComplexField(prec)
        return [matrix(ring, g, g, list(map(ring, found[k]))) for k in self._field.places]

    def genus_two_curve(self, bound: Any = 2 * 10**11) -> Any:
        form, bound = self._eigenform, checked_bound(bound)
        model = genus_two_model(form, self._periods, bound)
        ring, element = self.base_field()["x"], self._field.field.element
        g, h = (ring([self._field.user_element(element(c)) for c in p.Vecrev()]) for p in model)
        return HyperellipticCurve(g, h)
