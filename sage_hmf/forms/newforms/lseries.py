"""An L-function of a newform, as one of Sage's L-functions from PARI."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import factorial
from operator import add, floordiv, mod, mul, sub, truediv
from typing import Any, NamedTuple

from sage.lfunctions.pari import LFunction
from sage.misc.latex import latex
from sage.rings.complex_mpfr import ComplexField, ComplexNumber
from sage.rings.integer import Integer, IntegerWrapper
from sage.rings.power_series_ring import PowerSeriesRing
from sage.rings.power_series_ring_element import PowerSeries
from sage.rings.real_mpfr import RealField, RealNumber

from ...analytic.dirichlet import DirichletSeries, LValues
from ...lfunctions.twisted import TwistedSeries
from ...linalg.integers import Gen
from ...runtime import Unsupported, limits, public
from ..arguments import checked_complex, checked_index
from ..characters import CentralCharacter, root_of_order, twisting_character
from ..storage import saved

LARGEST_ORDER = 1000  # of a derivative
LEAST_BITS = 10  # of a value

#: A text that is made only when it is shown, since the number of a form can need its space.
Text = Callable[[], str]


def _argument(s: Any, bits: int) -> Gen:
    """Return the user's complex number, rounded if need be for a working precision."""
    return checked_complex(s, 2 * bits + 64, "the argument")


def _height(t: Any, bits: int) -> Gen:
    if (height := _argument(t, bits)).imag() != 0:
        raise TypeError(f"the height must be a real number, not {t}")
    limits.check("argument", int(abs(height)), "the height")
    return height


def _on_integer(operation: Callable[..., Any]) -> tuple[Any, Any]:
    """Return the methods for an operation with a plain integer on the left, and on the right."""
    return lambda n, *x: operation(Integer(n), *x), lambda n, x: operation(x, Integer(n))


class _Conductor(IntegerWrapper):
    """
    The conductor, which is an attribute in Sage's L-functions from PARI, and a method in others.

    Sage's arithmetic on a subclass of its integers recurses without end, so it is given here.
    """

    def __call__(self) -> Integer:
        return Integer(self)

    __add__, __radd__ = _on_integer(add)
    __sub__, __rsub__ = _on_integer(sub)
    __mul__, __rmul__ = _on_integer(mul)
    __truediv__, __rtruediv__ = _on_integer(truediv)
    __floordiv__, __rfloordiv__ = _on_integer(floordiv)
    __mod__, __rmod__ = _on_integer(mod)
    __divmod__, __rdivmod__ = _on_integer(divmod)
    __pow__, __rpow__ = _on_integer(pow)


class Recipe(NamedTuple):
    """The call ``source.method(*arguments)`` that makes an L-function, and stands for it."""

    source: Any
    method: str
    arguments: tuple[Any, ...]


@public
class LSeries(LFunction):
    """
    An L-function of a newform at one embedding. Call it for a value.

    The standard one is L(f, s) = Σ a_n N(n)^-s, with the centre at k₀/2.

    The real and the imaginary part of a value each have ``prec`` right bits, and a part is 0 if it
    is below 2^-prec of the other. That is not proved, but measured at two working precisions. A
    value at the centre that no precision tells from 0 is returned as 0 with a warning, unless the
    sign of the functional equation proves it.

    Each method computes only the eigenvalues that it needs. Their number grows as the square root
    of the conductor, and as the precision to the power of half the degree.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: L = HilbertNewforms(F, 2*w + 5)[0].lseries()
        sage: L(1).real(), L.conductor()
        (0.35992895949803..., 775)
    """

    def __init__(
        self, series: DirichletSeries, prec: int, recipe: Recipe, name: Text, formula: Text
    ) -> None:
        """The ``name`` is printed, and the ``formula`` in LaTeX stands for f in L(f, s)."""
        super().__init__(series.without_sign, prec)  # Sage 10.9 takes that for an integer
        self._values, self._recipe = LValues(series, prec), recipe
        self._name, self._formula = name, formula

    @property
    def conductor(self) -> Integer:
        """
        The conductor, as an integer that can also be called. For L(f, s) it is N(level)·disc(F)².

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].lseries()
            sage: L.conductor, L.conductor()
            (11, 11)
        """
        return _Conductor(None, super().conductor)

    def _repr_(self) -> str:
        return self._name()

    def _latex_(self) -> str:
        return rf"L\left({self._formula()}, s\right)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LSeries) and self._recipe == other._recipe

    def __hash__(self) -> int:
        return hash(self._recipe)

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("derived", **self._recipe._asdict())

    def sign(self) -> Any:
        """
        Return the root number, which need not be real.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 37)[0].lseries().sign()
            -1
        """
        if (turn := self._values.series.equation.turn) is not None:
            return root_of_order(turn.denominator()) ** turn.numerator()
        return ComplexField(self.prec)(self._values.root_number())

    root_number = sign

    def twist(self, chi: Any) -> LSeries:
        """
        Return the L-function of the newform with the eigenvalues χ(𝔭) a_𝔭 at almost all 𝔭.

        The character is given as for :meth:`Newform.twist`, and counts as a primitive one. All the
        twists share the eigenvalues of the form. No space is built if χ is prime to the level.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: L = HilbertNewforms(F, 2*w + 5)[0].lseries(prec=30)
            sage: L.twist(-3).conductor(), L.twist(-3).sign(), L.twist(-3).twist(-3) == L
            (62775, 1, True)
            sage: chi = hecke_characters(QQ, 7)[2]
            sage: chi.order(), HilbertNewforms(QQ, 11)[0].lseries(prec=30).twist(chi)(1)
            (3, 1.9971068 - 1.3284393*I)
        """
        source, method, _ = self._recipe
        if method not in ("lseries", "twist"):
            raise Unsupported("only the standard L-function of a newform has twists")
        plain = source if method == "twist" else self
        form, _, (embedding, _) = plain._recipe
        psi = twisting_character(form._field, chi)
        if method == "twist":
            psi *= twisting_character(form._field, *self._recipe.arguments)
        if psi.order == 1:
            return plain
        character = CentralCharacter(form._field, psi)
        return LSeries(
            TwistedSeries(form._eigenform, embedding, psi),
            self.prec,
            Recipe(plain, "twist", (character,)),
            lambda: f"{plain}, twisted by the {character}",
            lambda: rf"{plain._formula()} \otimes {latex(character)}",
        )

    def __call__(self, s: Any) -> ComplexNumber:
        """
        Return the value at a complex number ``s``.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries()(1).real()
            0.25384186085591...
        """
        return ComplexField(self.prec)(*self._values.taylor(partial(_argument, s), range(1)))

    def derivative(self, s: Any, D: Any = 1) -> ComplexNumber:
        """
        Return the derivative of order ``D`` at ``s``.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 37)[0].lseries().derivative(1).real()
            0.30599977383405...
        """
        order = checked_index(D, LARGEST_ORDER, "the order")
        (coefficient,) = self._values.taylor(partial(_argument, s), range(order, order + 1))
        return ComplexField(self.prec)(coefficient * factorial(order))

    def taylor_series(self, s: Any, k: Any = 6, var: str = "z") -> PowerSeries:
        """
        Return the first ``k`` terms of the Taylor series at ``s``.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries(prec=20).taylor_series(1, 2)
            0.25384 + 0.30871*z + O(z^2)
        """
        k, ring = checked_index(k, LARGEST_ORDER, "k"), ComplexField(self.prec)
        series = PowerSeriesRing(ring, var)
        return series(list(map(ring, self._values.taylor(partial(_argument, s), range(k)))), k)

    def Lambda(self, s: Any) -> ComplexNumber:
        """
        Return the completed L-function, with the conductor to the power s/2 and the Γ-factors.

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].lseries()
            sage: abs(L.Lambda(1/2) - L.Lambda(3/2)) < 1e-14
            True
        """
        return ComplexField(self.prec)(self._values.completed(partial(_argument, s)))

    def hardy(self, t: Any) -> RealNumber:
        """
        Return Hardy's function, which is real and vanishes with L at the height t over the centre.

        EXAMPLES::

            sage: L = HilbertNewforms(QQ, 11)[0].lseries()
            sage: L.hardy(6) * L.hardy(7) < 0
            True
        """
        return RealField(self.prec)(self._values.hardy(partial(_height, t)))

    def zeros(self, maxi: Any) -> list[RealNumber]:
        """
        Return the heights from 0 to ``maxi`` of the zeros that a search on the critical line finds.

        The search looks for changes of sign, so it can miss two zeros that lie very close. The
        centre counts as often as :meth:`analytic_rank` says.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries(prec=30).zeros(9)
            [6.3626139, 8.6035396]
        """
        if not (height := _height(maxi, self.prec)) > 0:
            raise ValueError(f"the height must be positive, not {maxi}")
        return list(map(RealField(self.prec), self._values.zeros(height)))

    def analytic_rank(self) -> Integer:
        """
        Return the order of the first derivative at the centre that is seen not to be 0.

        That is an upper bound on the order of vanishing. That lower derivatives vanish is not
        proved, except where the sign of the functional equation forces it.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 389)[0].lseries().analytic_rank()
            2
        """
        return Integer(self._values.rank)

    def check_functional_equation(self) -> RealNumber:
        """
        Return the relative error in the functional equation, which should be below 2^-prec.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].lseries(1).check_functional_equation() < 1e-14
            True
        """
        return RealField(self.prec)(2) ** self._values.defect()

    def num_coeffs(self, domain: Any = None) -> Integer:
        """
        Return the norm up to which eigenvalues are needed: at the centre, or in a domain of PARI.

        Most values need fewer. One that is very small needs more.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].lseries().num_coeffs() < 50
            True
        """
        return Integer(self._values.cost(None if domain is None else list(domain)))

    cost = num_coeffs
