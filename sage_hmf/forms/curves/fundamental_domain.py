"""A Dirichlet domain in the unit disc, and its picture."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from sage.misc.latex import latex
from sage.rings.complex_double import CDF, ComplexDoubleElement
from sage.rings.integer import Integer
from sage.structure.element import RingElement
from sage.structure.sage_object import SageObject

from ...indefinite.groups import FundamentalPolygon, UnitGroup, moved_point
from ...runtime import public
from ..algebras import UserAlgebra
from ..display import domain_plot
from ..storage import reads, saved
from .fuchsian_group import read_group


@public
class FundamentalDomain(SageObject):
    """
    The points of the unit disc that no element of the group brings closer to 0.

    An element of order 2 folds a side onto itself. Its fixed point counts as a vertex, so that no
    side is paired with itself. Points are complex doubles, and group elements are exact.

    EXAMPLES::

        sage: D = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
        sage: j, gamma = D.side_pairing()[0]
        sage: abs(D.act(gamma, D.sides()[0][0]) - D.sides()[j][1]) < 1e-9
        True
    """

    def __init__(self, curve: SageObject, algebra: UserAlgebra, units: UnitGroup) -> None:
        self._curve, self._algebra, self._units = curve, algebra, units
        self._group = curve.group(units.component)
        self._polygon = FundamentalPolygon(units.domain)

    @cached_property
    def _pairings(self) -> tuple[RingElement, ...]:
        return self._algebra.quaternions(self._units.pairings, self._units.denominator)

    def _repr_(self) -> str:
        return f"Dirichlet domain with {len(self._polygon.owners)} sides for {self._group}"

    def _latex_(self) -> str:
        return rf"{latex(self._group)} \backslash \mathcal{{D}}"

    def __reduce__(self) -> tuple[Any, ...]:
        component, gens = self._units.component, self._group.gens()
        return saved("fundamental domain", curve=self._curve, component=component, gens=gens)

    def vertices(self) -> list[ComplexDoubleElement]:
        """
        Return the vertices, counterclockwise.

        EXAMPLES::

            sage: D = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
            sage: all(abs(z) < 1 for z in D.vertices())
            True
        """
        return [CDF(z) for z in self._polygon.vertices.tolist()]

    def sides(self) -> list[tuple[ComplexDoubleElement, ComplexDoubleElement]]:
        """
        Return the two ends of each side. The i-th starts at the i-th vertex.

        EXAMPLES::

            sage: D = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
            sage: D.sides()[0] == tuple(D.vertices()[:2])
            True
        """
        vertices = self.vertices()
        return list(zip(vertices, vertices[1:] + vertices[:1]))

    def side_pairing(self) -> list[tuple[Integer, RingElement]]:
        """
        Return for each side its partner's index, and the unit that maps it onto that partner.

        EXAMPLES::

            sage: pairing = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain().side_pairing()
            sage: all(pairing[j][0] == i != j for i, (j, _) in enumerate(pairing))
            True
        """
        pairs = zip(self._polygon.partners.tolist(), self._polygon.owners)
        return [(Integer(partner), self._pairings[side]) for partner, side in pairs]

    def act(self, gamma: Any, z: Any) -> ComplexDoubleElement:
        """
        Return the image of a point of the disc under an element of the group.

        EXAMPLES::

            sage: X = ShimuraCurve(QuaternionAlgebra(6))
            sage: 0 < abs(X.fundamental_domain().act(X.group().gens()[0], 0)) < 1
            True
        """
        if (unit := self._units.unit(self._algebra.components(gamma, "gamma"))) is None:
            raise ValueError("gamma must be an element of the group")
        return CDF(moved_point(unit, complex(z)))

    def plot(self, **options: Any) -> SageObject:
        """
        Return a picture, with paired sides in one colour and a mark on each elliptic vertex.

        The ``options`` are those of Sage's ``show``, such as ``figsize``.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain().plot()
            Graphics object consisting of ... graphics primitives
        """
        return domain_plot(self._polygon, options)


@reads("fundamental domain")
def _read_domain(curve: SageObject, component: int, gens: Any) -> FundamentalDomain:
    read_group(curve, component, gens)  # which checks the generators
    return curve.fundamental_domain(component)
