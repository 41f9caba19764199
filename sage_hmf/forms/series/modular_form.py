"""What elements, newforms and Eisenstein series share: they are modular forms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from sage.rings.complex_mpfr import ComplexField, ComplexNumber
from sage.rings.integer import Integer
from sage.rings.power_series_ring import PowerSeriesRing
from sage.structure.element import Element, Vector
from sage.structure.parent import Parent

from ...expansions.arithmetic import added, multiplied, power, scaled
from ...expansions.series import Series
from ...fields.numbers import Numbers, as_scalar
from ...fields.scalars import Embedding
from ...fields.space_names import SpaceName
from ...linalg.integers import Gen
from ...modular_forms.identities import quotient
from ...modular_forms.values import Polmods, on_diagonal, value
from ...runtime import public
from ..arguments import checked_complex, checked_index, checked_precision, is_integer
from ..base_field import BaseField

#: The function from a field, the name of a space and some numbers to the Sage parent.
Parents = Callable[[BaseField, SpaceName, Numbers], Parent]
_suppliers: list[Parents] = []


def supplies_parents(function: Parents) -> Parents:
    """
    Register the function that makes the spaces in which sums and products lie.

    Those spaces are defined later, since their elements and newforms are modular forms.
    """
    _suppliers.append(function)
    return function


def parent_of(field: BaseField, space: SpaceName, numbers: Numbers | None = None) -> Parent:
    """Return the space of a name, over its base ring or over a field that has some numbers too."""
    return _suppliers[0](field, space, numbers or space.numbers)


def form_of(field: BaseField, series: Series) -> Element:
    """Return the element for a series, whose coordinates are found only if they are needed."""
    space = parent_of(field, series.space, series.numbers)
    return space.element_class(space, None, series)


def _point(field: BaseField, z: Any, bits: int) -> list[Gen]:
    """Translate a point of H^n, whose coordinates follow the user's real places."""
    places = field.places
    given = list(z) if isinstance(z, list | tuple | Vector) else [z]
    if len(given) != len(places):
        raise ValueError(f"z must have {len(places)} coordinates, not {len(given)}")
    try:
        coordinates = [checked_complex(x, bits, "a coordinate of z") for x in given]
    except TypeError:
        raise TypeError(f"the coordinates of z must be complex numbers, not {z!r}") from None
    if not all(x.imag() > 0 for x in coordinates):
        raise ValueError(f"the coordinates of z must lie in the upper half-plane, unlike {z}")
    return [coordinates[places.index(place)] for place in range(len(places))]


@public
class ModularForm:
    """
    A Hilbert modular form. Sums, products, quotients and powers are elements of a space.

    A product has the sum of the weights and the product of the characters. Its coefficients are
    computed as far as they are asked for, and its space is built only for coordinates or to prove
    an equality.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: E2, E4 = (HilbertModularForms(F, 1, k).eisenstein_series()[0] for k in (2, 4))
        sage: (120 * E2)^2 == 240 * E4, E4 / E2 == 60 * E2
        (True, True)
    """

    _field: BaseField
    _series: Series

    def _operands(self, other: ModularForm) -> tuple[Series, Series]:
        """Return the series of two forms, which must be over one field."""
        operands = self._series, other._series
        if self._field is not other._field:
            raise TypeError(
                f"the forms must be over one field, unlike {self._field.user} and"
                f" {other._field.user}"
            )
        return operands

    def _plus(self, other: Any, sign: int) -> Any:
        if not isinstance(other, ModularForm):
            return NotImplemented
        first, second = self._operands(other)
        if first.space.weight is not second.space.weight:
            k, m = (
                tuple(f.space.weight.entries[j] for j in self._field.places)
                for f in (first, second)
            )
            raise TypeError(
                f"the forms must have one weight, unlike {k} and {m}; in HilbertModularFormsRing"
                " the weights can differ"
            )
        return form_of(self._field, added(first, second, sign))

    def _value(
        self,
        series: Series,
        z: Any,
        component: Any,
        embeddings: list[Embedding],
        embedding: Any,
        prec: Any,
        polmods: Polmods | None = None,
    ) -> ComplexNumber:
        """Check the arguments for a value of the series of this form, and return that."""
        embed = embeddings[checked_index(embedding, len(embeddings), "the embedding")]
        prec, point = checked_precision(prec), cache(partial(_point, self._field, z))
        component = checked_index(component, series.terms.constants, "the component")
        point(prec)
        return ComplexField(prec)(value(series, point, component, embed, prec, polmods))

    def __add__(self, other: Any) -> Any:
        is_zero = is_integer(other) and other == 0
        return form_of(self._field, self._series) if is_zero else self._plus(other, 1)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._plus(other, -1)

    def __neg__(self) -> Any:
        return self * -1

    def __mul__(self, other: Any) -> Any:
        if (c := as_scalar(other)) is not None:
            return form_of(self._field, scaled(self._series, *c))
        if not isinstance(other, ModularForm):
            return NotImplemented
        return form_of(self._field, multiplied(*self._operands(other)))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        def basis_of(space: SpaceName) -> list[Series]:
            return [form._series for form in parent_of(self._field, space).basis()]

        if isinstance(other, ModularForm):
            result = quotient(*self._operands(other), basis_of)
            return form_of(self._field, result) if isinstance(result, Series) else result
        if (c := as_scalar(other)) is None:
            return NotImplemented
        if c[0] == 0:
            raise ZeroDivisionError("division of a form by zero")
        return form_of(self._field, scaled(self._series, 1 / c[0], c[1]))

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if not is_integer(exponent):
            raise TypeError(f"the exponent must be an integer, not {exponent!r}")
        if exponent < 0:
            raise ValueError("a negative power of a form is not a holomorphic modular form")
        return form_of(self._field, power(self._series, int(exponent))) if exponent else Integer(1)

    def restriction_to_diagonal(self, prec: Any, component: Any = 0) -> Any:
        """
        Return the classical form f(z, …, z) as a power series to O(q^prec).

        Its weight is the sum of the entries of that of f. On the component of an ideal whose least
        positive integer is m, it has the period m, and q is exp(2πiz/m). In mixed parity its
        coefficients lie in the field of those of the exponents on that component.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: E, = HilbertModularForms(F).eisenstein_series()
            sage: (120 * E).restriction_to_diagonal(4)
            1 + 240*q + 2160*q^2 + 6720*q^3 + O(q^4)
        """
        series, prec = self._series, checked_index(prec, 2**31, "prec")
        component = checked_index(component, series.terms.constants, "the component")
        sums, field = on_diagonal(series, component, max(prec - 1, 0))
        return PowerSeriesRing(field.ring, "q")(list(map(field.of_polmod, sums)), prec)
