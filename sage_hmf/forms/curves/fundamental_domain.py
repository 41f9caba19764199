"""A Dirichlet domain in the unit disc, and its picture."""

from __future__ import annotations

from cmath import phase
from colorsys import hsv_to_rgb
from functools import cached_property
from math import pi, sin
from typing import Any

import numpy as np
from sage.misc.latex import latex
from sage.rings.complex_double import CDF
from sage.rings.integer import Integer
from sage.structure.sage_object import SageObject

from ...indefinite.disc import DOUBLE, Disc, disc
from ...indefinite.norms import Elements
from ...indefinite.polygon import intersections
from ...linalg.integers import Array, height
from ...runtime.calls import public
from ..storage import saved

MARKERS = {2: "o", 3: "^", 4: "s", 5: "p", 6: "h"}  # for elliptic points, by their order


def _precise_disc(elements: Elements) -> Disc:
    """Return the disc at a precision of which the cancellations in some units leave a double."""
    bits = 2 * DOUBLE + 6 * height(elements.coordinates).bit_length()
    return disc(elements.norms.order, 64 << (bits // 64).bit_length())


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

    def __init__(self, group: Any) -> None:
        self._group, domain = group, group._domain
        polygon, folded = domain.boundary.polygon, domain.partners == np.arange(len(domain.sides))
        self._owners = np.repeat(np.arange(len(folded)), 1 + folded)  # the whole side of each side
        first = np.cumsum(1 + folded) - 1 - folded
        self._partners = (first + folded)[domain.partners][self._owners]
        self._partners[first[folded] + 1] = first[folded]

        centres, radii = polygon.centres.astype(complex), polygon.radii.astype(float)
        self._first = first  # of the parts of each whole side
        self._circles = list(zip(centres[self._owners].tolist(), radii[self._owners].tolist()))
        self._orders = np.full(len(self._owners), 2)
        for cycle, order in zip(domain.cycles, domain.orders):
            self._orders[first[[flag // 2 for flag in cycle if flag % 2 == 0]]] = order

    @cached_property
    def _vertices(self) -> Array:
        """The doubles nearest to the vertices. The search for the domain has fewer right digits."""
        sides = self._group._domain.sides
        precise = _precise_disc(sides)
        with precise.precision():
            centres, radii = precise.isometric_circles(sides)
            vertices = (centres * (1 - radii / abs(centres)))[self._owners]  # nearest to 0
            vertices[self._first] = np.roll(intersections(precise, centres, radii)[1], 1)
            return vertices.astype(complex)

    def _repr_(self) -> str:
        return f"Dirichlet domain with {len(self._owners)} sides for {self._group}"

    def _latex_(self) -> str:
        return rf"{latex(self._group)} \backslash \mathcal{{D}}"

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("fundamental domain", **self._group._saved())

    def vertices(self) -> list[Any]:
        """
        Return the vertices, counterclockwise.

        EXAMPLES::

            sage: D = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
            sage: all(abs(z) < 1 for z in D.vertices())
            True
        """
        return [CDF(z) for z in self._vertices.tolist()]

    def sides(self) -> list[tuple[Any, Any]]:
        """
        Return the two ends of each side. The i-th starts at the i-th vertex.

        EXAMPLES::

            sage: D = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain()
            sage: D.sides()[0] == tuple(D.vertices()[:2])
            True
        """
        vertices = self.vertices()
        return list(zip(vertices, vertices[1:] + vertices[:1]))

    def side_pairing(self) -> list[tuple[Any, Any]]:
        """
        Return for each side its partner's index, and the unit that maps it onto that partner.

        EXAMPLES::

            sage: pairing = ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain().side_pairing()
            sage: all(pairing[j][0] == i != j for i, (j, _) in enumerate(pairing))
            True
        """
        units = self._group._side_pairings
        return [(Integer(j), units[side]) for j, side in zip(self._partners.tolist(), self._owners)]

    def act(self, gamma: Any, z: Any) -> Any:
        """
        Return the image of a point of the disc under an element of the group.

        EXAMPLES::

            sage: X = ShimuraCurve(QuaternionAlgebra(6))
            sage: 0 < abs(X.fundamental_domain().act(X.group().gens()[0], 0)) < 1
            True
        """
        if (unit := self._group._unit(gamma)) is None:
            raise ValueError("gamma must be an element of the group")
        precise, point = _precise_disc(unit), np.array([complex(z)], dtype=object)
        with precise.precision():
            return CDF(complex(precise.motions(unit).act(np.zeros(1, dtype=int), point)[0]))

    def _arc(self, side: int) -> list[tuple[float, float]]:
        """Return points of a side at steps of at most a degree of its circle."""
        centre, radius = self._circles[side]
        start, end = (self._vertices[k % len(self._vertices)] - centre for k in (side, side + 1))
        turn = phase(end / start)
        points = centre + start * np.exp(
            1j * np.linspace(0, turn, 2 + int(abs(turn) * 180 / pi * min(1, 20 * radius)))
        )
        return list(zip(points.real.tolist(), points.imag.tolist()))

    def plot(self, **options: Any) -> Any:
        """
        Return a picture, with paired sides in one colour and a mark on each elliptic vertex.

        The ``options`` are those of Sage's ``show``, such as ``figsize``.

        EXAMPLES::

            sage: ShimuraCurve(QuaternionAlgebra(6)).fundamental_domain().plot()
            Graphics object consisting of ... graphics primitives
        """
        from sage.plot.circle import circle  # here, since plotting is slow to import
        from sage.plot.line import line
        from sage.plot.point import point
        from sage.plot.polygon import polygon

        arcs = [self._arc(side) for side in range(len(self._owners))]
        scale = min(1, (40 / len(arcs)) ** 0.3)  # finer strokes for many sides
        parts = [
            circle((0, 0), 1, color=(0.35, 0.35, 0.35), thickness=0.7 * scale),
            polygon([z for arc in arcs for z in arc], color=(0.93, 0.94, 0.96), zorder=0),
        ]
        pairs = np.unique(np.minimum(self._partners, np.arange(len(arcs))), return_inverse=True)[1]
        for arc, pair in zip(arcs, pairs.tolist()):
            # Steps of the golden angle keep the hues of neighbours apart.
            colour = hsv_to_rgb((0.6 + 0.618034 * pair) % 1, 0.85, 0.78 + 0.14 * sin(2.1 * pair))
            parts.append(line(arc, color=colour, thickness=2.2 * scale, zorder=6))
        for order in sorted(set(self._orders.tolist()) - {1}):
            points = [(z.real, z.imag) for z in self._vertices[self._orders == order].tolist()]
            marker, label = MARKERS.get(order, (order, 1, 0)), f"order {order}"
            style = {"marker": marker, "size": int(45 * scale), "legend_label": label}
            parts.append(point(points, color="black", zorder=7, **style))
        picture = sum(parts[1:], parts[0])
        picture.set_legend_options(
            loc="upper right", shadow=False, numpoints=1, back_color="white", font_weight="normal"
        )
        defaults = {"axes": False, "aspect_ratio": 1, "figsize": (7, 7)}
        picture._set_extra_kwds(defaults | options)
        return picture
