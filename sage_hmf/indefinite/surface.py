"""The Shimura curve of a maximal order modulo complex conjugation, as polygons with glued sides."""

from __future__ import annotations

import numpy as np

from ..quaternions.ideals import Arrows
from ..quaternions.order import MaximalOrder
from ..runtime.caching import unique
from .components import components


class Surface:
    """
    The domains of all the components. Their sides are numbered in turn, from ``offsets[c]`` on.

    The ``partners`` of the sides, and the maps ``across`` and ``beside`` of flags, are those of
    :class:`~sage_hmf.indefinite.domain.Domain` in this numbering. From a flag, ``loop_lengths``
    steps round its vertex multiply to the identity.
    """

    def __init__(self, order: MaximalOrder) -> None:
        self.components = components(order, True)
        self.ideals = self.components.ideals
        one = order.field.unit_ideal
        self.domains = [self.components.domain(c, one) for c in range(len(self.components))]
        sizes = [len(domain.sides) for domain in self.domains]
        self.offsets = np.cumsum([0, *sizes])
        self.owners = np.repeat(np.arange(len(sizes)), sizes)
        pairs = list(zip(self.domains, self.offsets))
        self.partners = np.concatenate([domain.partners + start for domain, start in pairs])
        self.across = np.concatenate([domain.across + 2 * start for domain, start in pairs])
        self.beside = np.concatenate([domain.beside + 2 * start for domain, start in pairs])
        self.loop_lengths = np.zeros_like(self.across)
        for domain, start in pairs:
            for cycle, period in zip(domain.cycles, domain.orders):
                self.loop_lengths[2 * start + np.array(cycle)] = len(cycle) * period
        elements = np.concatenate([domain.sides.unscaled() for domain in self.domains])
        self.pairings = Arrows(self.owners, self.owners, elements)


surface = unique(Surface)
