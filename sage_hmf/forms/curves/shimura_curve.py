"""The Shimura curve of an Eichler order in the user's quaternion algebra."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.structure.sage_object import SageObject

from ...fields.dimensions import area, signature
from ...fields.field import Ideal
from ...fields.narrow import narrow_class_group
from ...indefinite.groups import UnitGroup
from ...runtime.caching import unique
from ...runtime.calls import public
from ..algebras import UserAlgebra, user_algebra
from ..arguments import is_integer
from ..base_field import IdealLike
from ..storage import reads, saved
from .fuchsian_group import FuchsianGroup
from .fundamental_domain import FundamentalDomain


@public
class Curve(SageObject):
    """
    The curve that :func:`ShimuraCurve` returns.

    It has one component for each narrow ideal class. They are Galois conjugate, and so have the
    same area, genus and signature.

    EXAMPLES::

        sage: X = ShimuraCurve(QuaternionAlgebra(26))
        sage: X.number_of_components(), X.genus()
        (1, 2)
    """

    def __init__(self, algebra: UserAlgebra, level: Ideal) -> None:
        self._algebra, self._level = algebra, level
        self._discriminant = algebra.algebra.discriminant
        units = cache(partial(UnitGroup, algebra.algebra, level))
        self._group = cache(lambda c: FuchsianGroup(self, algebra, units(c)))
        self._domain = cache(lambda c: FundamentalDomain(self, algebra, units(c)))

    def _repr_(self) -> str:
        level = self._algebra.field.text(self._level)
        return f"Shimura curve of level {level} on {self._algebra.user}"

    def _latex_(self) -> str:
        field = self._algebra.field
        return f"X_0^{{{field.latex(self._discriminant)}}}{field.latex(self._level)}"

    def __reduce__(self) -> tuple[Any, ...]:
        level = self._algebra.field.generators(self._level)
        return saved("shimura curve", B=self._algebra.user, level=level)

    def _checked_component(self, component: Any) -> int:
        number = self.number_of_components()
        if not (is_integer(component) and 0 <= component < number):
            raise ValueError(f"the component must be an index below {number}, not {component!r}")
        return int(component)

    def number_of_components(self) -> Integer:
        """
        Return the number of components, which is the narrow class number.

        EXAMPLES::

            sage: F.<w> = NumberField(x^3 - x^2 - 4*x + 3)
            sage: ShimuraCurve(QuaternionAlgebra(F, -1, w - 1), w^2).number_of_components()
            2
        """
        return Integer(narrow_class_group(self._level.field).order)

    def area(self) -> Rational:
        """
        Return the hyperbolic area of one component over 2π, by Shimizu's formula.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).area()
            1/3
        """
        return area(self._discriminant, self._level)

    def signature(self) -> tuple[Integer, tuple[Integer, ...]]:
        """
        Return the genus of one component, and the sorted orders of its elliptic points.

        The formula has class numbers of CM fields, which rest on GRH.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).signature()
            (0, (2, 2, 3, 3))
        """
        genus, orders = signature(self._discriminant, self._level)
        return Integer(genus), tuple(map(Integer, orders))

    def genus(self) -> Integer:
        """
        Return the genus of one component. As for :meth:`signature`, this rests on GRH.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6), 11).genus()
            3
        """
        return self.signature()[0]

    def group(self, component: Any = 0) -> FuchsianGroup:
        """
        Return the Fuchsian group of a component.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).group()
            Fuchsian group of signature (0; 2^2, 3^2) in Quaternion Algebra (...) with base ring
            Rational Field
        """
        return self._group(self._checked_component(component))

    def fundamental_domain(self, component: Any = 0) -> FundamentalDomain:
        """
        Return a Dirichlet domain for the group of a component.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
            Dirichlet domain with ... sides for Fuchsian group of signature (0; 2^2, 3^2) in ...
        """
        return self._domain(self._checked_component(component))


_curve = unique(Curve, kept=0)


@reads("shimura curve")
@public
def ShimuraCurve(B: Any, level: IdealLike = 1) -> Curve:
    """
    Return the Shimura curve X_0^B(N) over the complex numbers.

    INPUT:

    - ``B`` -- a division algebra over a totally real field or ``QQ``, split at one real place
    - ``level`` -- the level of an Eichler order, which is coprime to the discriminant of ``B``

    EXAMPLES::

        sage: F.<w> = NumberField(x^3 - x^2 - 2*x + 1)
        sage: ShimuraCurve(quaternion_algebra(F, split_place=0)).signature()
        (0, (2, 3, 7))
        sage: ShimuraCurve(QuaternionAlgebra(QQ, 1, 1))
        Traceback (most recent call last):
        ...
        ValueError: B must be a division algebra, but is a matrix algebra
    """
    algebra = user_algebra(B)
    if not algebra.algebra.split_places:
        raise ValueError("B must be split at one real place, but is totally definite")
    return _curve(algebra, algebra.eichler_level(level))
