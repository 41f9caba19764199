"""The elements of a ring of forms."""

from __future__ import annotations

from typing import Any

from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.rational_field import QQ
from sage.structure.element import AlgebraElement
from sage.structure.richcmp import op_EQ, op_NE

from ...expansions.arithmetic import added, multiplied, scaled
from ...expansions.series import Series
from ...fields.numbers import numbers
from ...runtime import limits, public
from .. import habits
from ..arguments import checked_index, checked_scalar, is_integer
from ..storage import reads, saved
from .modular_form import ModularForm, form_of


@public
class GradedForm(AlgebraElement):
    """
    A sum of a number and forms of several weights. ``f[k]`` is its part of weight k.

    EXAMPLES::

        sage: E4, E6 = HilbertModularFormsRing(QQ).gens()
        sage: ((2 + E4)^2)[4]
        4 + 960*q + 8640*q^2 + 26880*q^3 + 70080*q^4 + 120960*q^5 + O(q^6)
    """

    def __init__(self, parent: Any, constant: Any, parts: dict[int, Series]) -> None:
        super().__init__(parent)
        self._constant, self._parts = constant, dict(sorted(parts.items()))

    def _forms(self) -> list[Any]:
        return [self[k] for k in self._parts]

    def __getitem__(self, k: Any) -> Any:
        if (k := checked_index(k, 2**31, "the weight")) in self._parts:
            return form_of(self.parent()._field, self._parts[k])
        return QQ(0) if k else self._constant

    __iter__ = None

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.GRADED_FORMS, "an element of the ring")

    def _text(self, text: Any, label: str) -> str:
        parts = [label.format(k) + text(self[k]) for k in self._parts]
        return " + ".join([str(text(self._constant))] * (bool(self._constant) or not parts) + parts)

    def _repr_(self) -> str:
        return self._text(str, "[weight {}] ")

    def _latex_(self) -> str:
        return self._text(lambda x: str(latex(x)), r"[\text{{weight }} {}]\ ")

    def _with(self, constant: Any, terms: list[tuple[int, Series]]) -> GradedForm:
        parts: dict[int, Series] = {}
        for k, series in terms:
            parts[k] = added(parts[k], series) if k in parts else series
        return type(self)(self.parent(), constant, parts)

    def _add_(self, other: GradedForm) -> GradedForm:
        terms = [*self._parts.items(), *other._parts.items()]
        return self._with(self._constant + other._constant, terms)

    def _times(self, c: Any) -> list[tuple[int, Series]]:
        return [(k, scaled(f, pari(c), numbers(QQ))) for k, f in self._parts.items()] if c else []

    def _lmul_(self, c: Any) -> GradedForm:
        return self._with(c * self._constant, self._times(c))

    def _neg_(self) -> GradedForm:
        return self._lmul_(QQ(-1))

    def _mul_(self, other: GradedForm) -> GradedForm:
        terms = [
            (k + m, multiplied(f, g))
            for k, f in self._parts.items()
            for m, g in other._parts.items()
        ]
        terms += self._times(other._constant) + other._times(self._constant)
        return self._with(self._constant * other._constant, terms)

    def _operand(self, other: Any) -> Any:
        """Return a form as an element of the ring. Sage's coercion does not know newforms."""
        return self.parent()(other) if isinstance(other, ModularForm) else other

    def __add__(self, other: Any) -> Any:
        return AlgebraElement.__add__(self, self._operand(other))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        return AlgebraElement.__mul__(self, self._operand(other))

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if is_integer(exponent):
            size, weights = abs(int(exponent)), [*self._parts, *[0] * bool(self._constant)]
            limits.check("exponent", size * bool(self._parts), "the exponent")
            bits = size * (self._constant.height() - 1).nbits()
            limits.check("height", bits, "the number of bits in the constant of this power")
            if len(weights) > 1:
                limits.check(
                    "weight", size * max(weights), "the largest weight in a power of a sum"
                )
        return AlgebraElement.__pow__(self, exponent)

    def __eq__(self, other: object) -> bool:
        is_member = not isinstance(other, ModularForm) or other in self.parent()
        return is_member and AlgebraElement.__eq__(self, self._operand(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, GradedForm):
            raise TypeError("divide the parts of one weight, as in f[6] / g[2]")
        return self._lmul_(1 / QQ(checked_scalar(other, QQ)))

    def __bool__(self) -> bool:
        is_zero = self.parent()._forms.is_zero
        return bool(self._constant) or not all(map(is_zero, self._parts.values()))

    def _richcmp_(self, other: GradedForm, op: int) -> Any:
        return bool(self - other) == (op == op_NE) if op in (op_EQ, op_NE) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._constant)

    def __reduce__(self) -> tuple[Any, ...]:
        constant = str(self._constant)
        return saved("graded form", ring=self.parent(), constant=constant, forms=self._forms())


@reads("graded form")
def _read(ring: Any, constant: str, forms: list[Any]) -> GradedForm:
    return sum(map(ring, forms), ring(QQ(constant)))
