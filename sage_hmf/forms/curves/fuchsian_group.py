"""The Fuchsian group of a component of a Shimura curve."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.structure.sage_object import SageObject

from ...indefinite.components import Components, components
from ...indefinite.domain import Domain
from ...indefinite.norms import Elements
from ...linalg.integers import Array, from_pari, to_pari
from ...quaternions.order import maximal_order
from ...runtime.calls import public
from ..storage import reads, saved
from .fundamental_domain import FundamentalDomain


def signature_text(genus: Any, orders: tuple[Any, ...]) -> str:
    powers = [f"{e}^{k}" if k > 1 else f"{e}" for e, k in Counter(orders).items()]
    return f"({genus}; {', '.join(powers) or '-'})"


@public
class FuchsianGroup(SageObject):
    """
    The units of totally positive norm in an Eichler order, modulo those of the base field.

    A word is a list of nonzero integers: k stands for ``gens()[k - 1]`` and -k for its inverse.
    Equalities between quaternions hold up to a factor in the base field.

    EXAMPLES::

        sage: G = ShimuraCurve(QuaternionAlgebra(26)).group()
        sage: value = lambda word: prod(G.gens()[abs(k) - 1]^sign(k) for k in word)
        sage: all(value(word) in (1, -1) for word in G.relations())
        True
    """

    def __init__(self, curve: Any, component: int) -> None:
        self._curve, self._component, self._algebra = curve, component, curve._algebra

    def _repr_(self) -> str:
        text = signature_text(*self._curve.signature())
        return f"Fuchsian group of signature {text} in {self._algebra.user}"

    def _latex_(self) -> str:
        return rf"\pi_1\left({latex(self._curve)}\right)_{{{self._component}}}"

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("fuchsian group", **self._saved())

    def _saved(self) -> dict[str, Any]:
        known = "_domain" in self.__dict__
        return {
            "curve": self._curve,
            "component": self._component,
            "gens": self.gens() if known else None,
        }

    @property
    def _components(self) -> Components:
        return components(maximal_order(self._algebra.algebra), False)

    @cached_property
    def _lattice(self) -> Array:
        return self._components.eichler_order(self._component, self._curve._level)[0]

    @cached_property
    def _domain(self) -> Domain:
        domain = self._components.domain(self._component, self._curve._level)
        if domain.elliptic_orders() != list(self._curve.signature()[1]):
            raise ArithmeticError("the domain does not have the signature of the formula")
        return domain

    @cached_property
    def _fundamental_domain(self) -> FundamentalDomain:
        return FundamentalDomain(self)

    def _quaternions(self, rows: Array) -> tuple[Any, ...]:
        denominator = int(self._components.ideals.minima[self._component])
        return self._algebra.quaternions(rows, denominator)

    @cached_property
    def _letters(self) -> list[int]:
        """For each side, its pairing as a letter."""
        partners = self._domain.partners
        forward = np.arange(len(partners)) <= partners
        numbers = np.cumsum(forward)
        return np.where(forward, numbers, -numbers[partners]).tolist()

    @cached_property
    def _side_pairings(self) -> tuple[Any, ...]:
        return self._quaternions(self._domain.sides.unscaled())

    def order_basis(self) -> tuple[Any, ...]:
        """
        Return a Z-basis of the Eichler order.

        EXAMPLES::

            sage: O = ShimuraCurve(QuaternionAlgebra(6), 5).group().order_basis()
            sage: matrix([[(a * b).reduced_trace() for a in O] for b in O]).det()
            -900
        """
        return self._quaternions(self._lattice)

    def gens(self) -> tuple[Any, ...]:
        """
        Return generators: one unit for each pair of sides of the fundamental domain.

        EXAMPLES::

            sage: {g.reduced_norm() for g in ShimuraCurve(QuaternionAlgebra(6)).group().gens()}
            {1}
        """
        return tuple(g for g, letter in zip(self._side_pairings, self._letters) if letter > 0)

    def relations(self) -> list[list[Any]]:
        """
        Return words that present the group: one for each cycle of vertices of the domain.

        EXAMPLES::

            sage: G = ShimuraCurve(QuaternionAlgebra(26)).group()
            sage: 1 - len(G.gens()) + len(G.relations())  # the Euler characteristic in genus 2
            -2
        """
        domain, letters = self._domain, [Integer(letter) for letter in self._letters]
        squares = [[letters[s]] * 2 for s, partner in enumerate(domain.partners) if s == partner]
        return squares + [
            [letters[flag // 2] for flag in reversed(cycle)] * order
            for cycle, order in zip(domain.cycles, domain.orders)
            if cycle[0] % 2 == 0
        ]

    def _unit(self, gamma: Any) -> Elements | None:
        """Return a quaternion as an element of the group, if it is one."""
        order, norms = self._components.order, self._components.unit_norms[self._component]
        components = self._algebra.components(gamma, "gamma")
        norm = order.algebra.norm(components)
        for kind, value in enumerate(norms.values if norm != 0 else []):
            if (factor := order.field.square_root(value / norm)) is not None:
                unit = order.coordinates([x * factor / norms.scalars[kind] for x in components])
                if to_pari(self._lattice).matsolve(unit).denominator() == 1:
                    scaled = from_pari(order.coordinates([x * factor for x in components]))
                    return Elements(norms, scaled[None], np.array([kind]))
        return None

    def __contains__(self, gamma: Any) -> bool:
        return gamma in self._algebra.user and self._unit(gamma) is not None

    def word(self, gamma: Any) -> list[Any]:
        """
        Return a word for an element of the group. Any other quaternion raises a ``ValueError``.

        EXAMPLES::

            sage: G = ShimuraCurve(QuaternionAlgebra(26)).group()
            sage: a, b = G.gens()[:2]
            sage: G.word(a^-1), G.word(a^0)
            ([-1], [])
            sage: prod(G.gens()[abs(k) - 1]^sign(k) for k in G.word(a^5 * b)) / (a^5 * b) in (1, -1)
            True
        """
        if (unit := self._unit(gamma)) is None:
            raise ValueError("gamma is no multiple of a unit of totally positive norm in the order")
        side = self._domain.positions.get(unit.keys()[0])
        sides = self._domain.words(unit.inverses()).letters if side is None else [side]
        return [Integer(self._letters[side]) for side in reversed(sides)]


@reads("fuchsian group")
def _read_group(curve: Any, component: int, gens: Any) -> FuchsianGroup:
    group = curve.group(component)
    if gens is not None and gens != group.gens():
        raise ValueError("the saved group has generators that differ from the ones here")
    return group


@reads("fundamental domain")
def _read_domain(**data: Any) -> FundamentalDomain:
    return _read_group(**data)._fundamental_domain
