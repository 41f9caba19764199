"""The methods of a newform on its periods and its abelian variety."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import Any

from sage.rings.complex_mpfr import ComplexField, ComplexNumber

from ...periods.shimura import Periods, Signs
from ...runtime.calls import public
from ..arguments import checked_precision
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
