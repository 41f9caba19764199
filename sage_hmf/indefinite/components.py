"""
The right ideal classes of an indefinite order, and the groups that act on their copies of the disc.

By strong approximation, the classes under quaternions of positive norm are the narrow classes of
their norms. They give the components of the Shimura curve X. Allowing both signs at the split place
gives instead the quotient of X by complex conjugation, whose groups may contain reflections.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..coefficients.eichler import with_zero_entries
from ..fields.dimensions import area
from ..fields.field import Ideal
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Array, Gen, integers
from ..quaternions.ideals import RightIdeals
from ..quaternions.order import MaximalOrder
from ..runtime.caching import unique
from .disc import DOUBLE
from .domain import Domain, dirichlet_domain
from .norms import Norms, negative_element


class Components:
    """
    The components of X, or with ``reversing`` of its quotient by complex conjugation.

    The ideal I_c is the order itself or has a prime norm. The ``units`` are the norms that the
    groups have, modulo squares.
    """

    def __init__(self, order: MaximalOrder, reversing: bool) -> None:
        self.order, self._group = order, narrow_class_group(order.field)
        field, algebra = order.field, order.algebra
        self._signs = [field.element(1), negative_element(algebra)][: 1 + reversing]
        self.units = self._group.units_positive_at(
            [v for v in range(field.degree) if not (reversing and v in algebra.split_places)]
        )
        self.norms: list[Ideal] = []
        self._classes: dict[int, int] = {}
        primes = (p**1 for p in algebra.discriminant.coprime_primes())
        norm = field.unit_ideal
        while len(self._classes) < self._group.order:
            if self._group.index(norm) not in self._classes:
                for sign in self._signs:
                    self._classes[self._group.index(norm * field.ideal(sign))] = len(self.norms)
                self.norms.append(norm)
            norm = next(primes)
        self.ideals, self.arrows = self._ideals(), lru_cache(maxsize=256)(self._arrows)
        self.unit_norms = [
            Norms(order, field.element(m**2), self.units) for m in self.ideals.minima.tolist()
        ]

    def __len__(self) -> int:
        return len(self.norms)

    def _ideals(self) -> RightIdeals:
        whole = RightIdeals.whole(self.order)
        bases = [with_zero_entries(whole, 0, 0, whole.bases[0], a, [2, 3]) for a in self.norms]
        return RightIdeals(
            self.order, np.array(bases), integers([int(a.hnf[0, 0]) for a in self.norms])
        )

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

    def area(self, level: Ideal) -> Any:
        """Return the area over 2π of one fundamental domain."""
        fraction = len(self.units) // len(self._group.unit_classes)
        return area(self.order.algebra.discriminant, level) / fraction

    def domain(self, component: int, level: Ideal, bits: int = DOUBLE) -> Domain:
        lattice = self.eichler_order(component, level)
        return dirichlet_domain(self.unit_norms[component], *lattice, self.area(level), bits)


components = unique(Components)
