"""
The components of the Shimura curve X of a maximal order, and X as polygons with glued sides.

By strong approximation, the right ideal classes under quaternions of positive norm are the narrow
classes of their norms. They give the components of X. Allowing both signs at the split place gives
instead the quotient of X by complex conjugation, whose groups may contain reflections.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..coefficients.eichler import with_zero_entries
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..fields.signatures import area
from ..linalg.integers import Array, Gen, integers
from ..quaternions.algebra import negative_element
from ..quaternions.ideals import Arrows, RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime import note, phase, unique
from .disc import DOUBLE
from .domain import Domain, dirichlet_domain
from .norms import Norms


class Components:
    """
    The components of X, or with ``reversing`` of its quotient by complex conjugation.

    The right ideal I_c is the order itself or has a prime norm, and m is the least integer in it.
    The ``units`` are the norms that the groups have, modulo squares. With ``norm_one`` that is 1
    alone, and each component is replaced by its cover.
    """

    def __init__(self, order: MaximalOrder, reversing: bool, norm_one: bool = False) -> None:
        self.order, self._group = order, narrow_class_group(order.field)
        field, algebra = order.field, order.algebra
        one = field.element(1)
        self._signs = [one, negative_element(algebra)] if reversing else [one]
        places = [v for v in range(field.degree) if not (reversing and v in algebra.split_places)]
        self.units = [one] if norm_one else self._group.units_positive_at(places)
        self.norms: list[Ideal] = []
        self._classes: dict[int, int] = {}
        primes = (p.ideal for p in algebra.discriminant.coprime_primes())
        norm = field.unit_ideal
        while len(self._classes) < self._group.order:
            if self._group.index(norm) not in self._classes:
                for sign in self._signs:
                    self._classes[self._group.index(norm * field.ideal(sign))] = len(self.norms)
                self.norms.append(norm)
            norm = next(primes)
        self.ideals = self._ideals()
        self.arrows = lru_cache(maxsize=256)(self._arrows)
        self.unit_norms = [
            Norms(order, field.element(m**2), self.units) for m in self.ideals.minima.tolist()
        ]

    def __len__(self) -> int:
        return len(self.norms)

    def _ideals(self) -> RightIdeals:
        whole = RightIdeals.whole(self.order)
        bases = [with_zero_entries(whole, 0, 0, whole.bases[0], a, [2, 3]) for a in self.norms]
        minima = integers([int(a.hnf[0, 0]) for a in self.norms])
        return RightIdeals(self.order, np.array(bases), minima)

    def target(self, source: int, degree: Ideal) -> tuple[int, Gen]:
        """
        Return where the arrows of this ``degree`` from a class go, and one of their norms.

        An arrow γ has the degree nrd(γ I_source)/nrd(I_target). The norm is that of mγ.
        """
        field, group = self.order.field, self._group
        target = self._classes[group.index(self.norms[source] / degree)]
        ideal = degree * self.norms[target] / self.norms[source]
        sign = next(s for s in self._signs if group.index(ideal / field.ideal(s)) == 0)
        generator = sign * group.any_generator(ideal / field.ideal(sign))
        return target, generator * int(self.ideals.minima[source]) ** 2

    def _arrows(self, source: int, target: int, scale: Ideal) -> tuple[Array, int]:
        """Return the lattice of the mγ with γI_source ⊂ 𝔞I_target, and an integer in it."""
        order, bases = self.order, self.ideals.bases
        first, second = self.ideals.minima[[source, target]].tolist()
        factor = order.field.ideal(first) * scale / self.norms[source]
        moduli = integers([first * second])
        products = order.left_multiples(bases[target], order.conjugate(bases[[source]]), moduli)
        modulus = first * second * int(factor.hnf[0, 0])
        return order.ideal_multiples(factor, products, moduli)[0], modulus

    def eichler_order(self, component: int, level: Ideal) -> tuple[Array, int]:
        """Return m times the elements of O_L(I_c) that fix (1 : 0), and an integer among them."""
        basis, modulus = self.arrows(component, component, level**0)
        basis = with_zero_entries(self.ideals, component, component, basis, level, [2])
        return basis, modulus * int(level.hnf[0, 0])

    def domain(self, component: int, level: Ideal, bits: int = DOUBLE) -> Domain:
        """Return a Dirichlet domain for the Eichler order of a component, from ``bits`` upwards."""
        size = area(self.order.algebra.discriminant, level, norm_one=True) / len(self.units)
        with phase("Fundamental domain of area %s times 2 pi", size):
            lattice = self.eichler_order(component, level)
            domain = dirichlet_domain(self.unit_norms[component], *lattice, size, bits)
            note("%s sides, found at %s bits", len(domain.sides), domain.boundary.disc.bits)
        return domain


class Surface:
    """
    The curve modulo complex conjugation, as the ``domains`` of all its components.

    The sides of the component c are numbered from ``offsets[c]`` on. Their ``partners``, and the
    maps ``across`` and ``beside`` of flags, are those of each :class:`Domain` in this numbering.
    From a flag, ``loop_lengths`` steps round its vertex multiply to the identity.

    EXAMPLES:

    The curve of discriminant 6 is connected and has the area 2π/3, of which this is half::

        sage: from sage_hmf.indefinite.surface import surface
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: [domain.area for domain in surface(G.components.order).domains]
        [1/6]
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


components = unique(Components)
surface = unique(Surface)
