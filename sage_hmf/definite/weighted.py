"""
The forms on a definite algebra with a weight other than 2 or a nebentypus: all are cuspidal.

A form has at each point x of X(N) a row f(x) in the weight module that the units of x fix (Dembélé
and Voight, section 8). If γ takes a neighbour of x onto the point y, it adds f(y)γ to (Tf)(x).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..coefficients.multipliers import multipliers
from ..coefficients.nebentypus import Nebentypus
from ..coefficients.rational_basis import imaginary_square
from ..coefficients.reduced_module import BlockSum, ReducedModule
from ..coefficients.weight_module import Coefficients, coefficient_module
from ..fields import naive
from ..fields.dimensions import mass
from ..fields.field import Ideal, Prime
from ..hecke.eichler import Fibre, WeightedModel
from ..hecke.operators import Operator
from ..linalg.black_boxes import BlackBox
from ..linalg.integers import Array, Gen, compact, distinct, integers, times
from ..linalg.maps import Map
from ..linalg.rational import Echelon
from ..linalg.small_primes import eliminate
from ..quaternions.ideals import Arrows
from ..quaternions.order import maximal_order
from ..runtime import counted, require
from .class_set import class_set
from .hecke_elements import definite_seconds
from .level_structures import LevelStructures

CHUNK = 2**22  # entries of the blocks that are held at a time


class WeightedBrandtModule(WeightedModel):
    """
    The forms with values in the weight module, for an Eichler order of level ``eichler_level``.

    EXAMPLES::

        sage: from sage_hmf.definite.weighted import WeightedBrandtModule
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.hecke.operators import hecke
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: Q = Field.of([0, 1])
        sage: space = SpaceName(Q.ideal(2), Weight.of(Q, [8]))
        sage: M = WeightedBrandtModule.of(small_algebra(Q.ideal(2)), space)
        sage: M.matrix(hecke(Q.primes_above(3)[0])).to_sage()
        [12]
    """

    title = "Brandt module with coefficients"

    @cached_property
    def points(self) -> LevelStructures:
        return LevelStructures(class_set(maximal_order(self.algebra)), self.eichler_level)

    @property
    def neighbour_seconds(self) -> float:
        return definite_seconds(self.space, float(mass(self.algebra.discriminant)))

    @property
    def _module(self) -> Coefficients:
        return coefficient_module(maximal_order(self.algebra), self.weight, self.character)

    @cached_property
    def _nebentypus(self) -> Nebentypus | None:
        points, chi = self.points, self.character
        return None if chi is None else Nebentypus(chi, points.classes.ideals, points.line)

    @property
    def copies(self) -> int:
        return 2 if self.weight.is_mixed and imaginary_square(self.algebra, self.weight) else 1

    def _terms(
        self,
        rows: Array,
        xs: Array,
        arrows: Arrows,
        degree: Ideal | None = None,
        divided: Prime | None = None,
        is_central: bool = False,
    ) -> BlockSum:
        """Return the terms for arrows of one ``degree``, or for units, from the points ``xs``."""
        classes, degree = self.points.classes, degree or self.field.unit_ideal
        norms, zeros = arrows.norms, np.zeros_like(rows)
        scales, which = [self.field.element(1)], zeros.copy()  # the s of each arrow
        if self.character or self.weight.is_mixed:  # where a unit is part of γ
            if len(scaled := np.flatnonzero(abs(norms) != 1)):
                found, positions = classes.scalars(arrows[scaled], degree)
                scales, which[scaled] = scales + found, positions + 1
            norms = integers([int(s.norm()) for s in scales])[which]
        angles, ones = zeros, zeros + 1
        if nebentypus := self._nebentypus:
            angles = nebentypus.angles(arrows, np.arange(len(xs)), self.points.lines[xs], divided)
            angles -= np.array([0, *map(nebentypus.of_scalar, scales[1:])])[which]
            angles %= nebentypus.character.order
        if self.weight.is_mixed:
            numbers = self._multipliers(arrows, scales, which, degree**0 if is_central else degree)
            return BlockSum(rows, xs, arrows.elements, ones, ones, angles, numbers)
        minima = compact(classes.ideals.minima.astype(object) ** self.field.degree)
        norms = times(minima[arrows.source], norms)
        return BlockSum(rows, xs, arrows.elements, norms, ones, angles, zeros)

    def _multipliers(self, arrows: Arrows, scales: list[Gen], which: Array, n: Ideal) -> Array:
        """Return the multipliers of some arrows of the degree 𝔫, whose s are ``scales[which]``."""
        classes, field = self.points.classes, self.field
        table, norms = multipliers(self.algebra, self.weight), classes.order.norm(arrows.elements)
        rows = np.column_stack([arrows.source, arrows.target, which, norms])
        (firsts, positions), divisor = distinct(rows), naive.generator(n)

        def number(i: int, j: int, k: int, *norm: int) -> int:
            scale = scales[k] * int(classes.ideals.minima[i])
            y = field.element(integers(norm)) * classes.naive_norm(i) / classes.naive_norm(j)
            return table.number(y / (scale**2 * divisor), scale)

        return integers([number(*row) for row in rows[firsts].tolist()])[positions]

    def _units(self, xs: Array) -> BlockSum:
        """Return the sum of the units of each of some points, on the diagonal."""
        xs, units = self.points.units(xs)
        return self._terms(xs, xs, units)

    @cached_property
    def _invariants(self) -> Echelon:
        """The rows that the units of each point fix. Many points have the same units."""
        size, is_plain = self._module.size, self.points.stabilisers == 1
        units, starts = self._units(np.flatnonzero(~is_plain)).by_block()
        groups: dict[str, tuple[BlockSum, list[int]]] = {}
        for start, end in zip(starts, [*starts[1:], len(units.rows)]):
            local = units.chosen(slice(start, end))
            key = str([column.tolist() for column in local[2:]])
            group = local._replace(rows=0 * local.rows, columns=0 * local.rows)
            groups.setdefault(key, (group, []))[1].append(local.rows[0])
        parts = [(Echelon(Map.identity(size), np.arange(size)), np.flatnonzero(is_plain))]
        parts += [(self._module.invariants(group), np.array(xs)) for group, xs in groups.values()]
        one = Map.identity(len(self.points))
        basis = Map.blocks([[one[xs].kronecker(form.basis)] for form, xs in parts])
        pivots = np.concatenate([(xs[:, None] * size + form.pivots).ravel() for form, xs in parts])
        return Echelon(basis[np.argsort(pivots)], np.sort(pivots))

    def _basis_size(self) -> int:
        return len(self._invariants.pivots)

    def terms(self, operator: Operator, cells: Array) -> BlockSum:
        sources, targets, arrows = self.points.arrows(operator, cells)
        degree, is_central = self.degree(operator), operator.letter == "S"
        return self._terms(targets, cells[sources], arrows, degree, is_central=is_central)

    def _at_pivots(self, operator: Operator, pivots: Array) -> Map:
        terms = self.terms(operator, np.unique(pivots // self._module.size))
        columns = self._module.matrix(terms, (len(self.points),) * 2, pivots)
        return self._invariants.basis @ columns * self.scale(operator)

    def _operator(self, operator: Operator) -> BlackBox:
        pivots, size = self._invariants.pivots, self._module.size
        width = min(self.points.width(operator), len(self.points))
        step = size * (CHUNK // (width * size**2) + 1)
        rank = self.weight.dimension * self.weight.scalars.degree * self.copies
        require(100 * len(pivots) * width * rank, "the operator")
        chunks = (pivots[k : k + step] for k in counted(range(0, len(pivots), step), "Operator"))
        return BlackBox(Map.blocks([[self._at_pivots(operator, chunk) for chunk in chunks]]))

    def _columns(self, operator: Operator, indices: Array) -> Map:
        return self._at_pivots(operator, self._invariants.pivots[indices])

    def _pullback(self, prime: Prime, shift: int) -> BlackBox:
        lower, xs = self.larger_order(prime), np.arange(len(self.points))
        if shift:
            ys, arrows = self.points.shifted(lower.points, prime)
            terms = self._terms(ys, xs, arrows, prime.ideal, prime)
        else:
            ys, units = self.points.forget(lower.points)
            terms = self._terms(ys, xs, self.points.inverses(units))
        columns = self._module.matrix(terms, (len(lower.points), len(xs)), self._invariants.pivots)
        return BlackBox(lower._invariants.basis @ columns)

    def transfer(self, prime: Prime) -> BlockSum:
        # The points over y form orbits under its units, with e_y/e_x of them in that of x.
        lower = self.larger_order(prime)
        ys, units = self.points.forget(lower.points)
        terms = lower._terms(np.arange(len(ys)), ys, units)
        return terms._replace(factors=lower.points.stabilisers[ys] // self.points.stabilisers)

    def _pushforward(self, prime: Prime) -> BlackBox:
        lower, module = self.larger_order(prime), self._module
        m, n, pivots = len(self.points), len(lower.points), lower._invariants.pivots
        sums = module.matrix(lower._units(np.arange(n)), (n, n), pivots)
        means = sums @ Map.diagonal(lower.points.stabilisers[pivots // module.size], inverse=True)
        transfer = module.matrix(self.transfer(prime), (m, n))
        return BlackBox(self._invariants.basis @ transfer @ means)

    def fibre(self, reduction: ReducedModule) -> Fibre:
        # The mean over the units is a projection, whose rows are forms and columns their duals.
        number, prime = len(self.points), reduction.prime
        require(40 * (number * reduction.size) ** 2, "the space")
        units = self._units(np.arange(number))
        shares = np.array([pow(e, -1, prime) for e in self.points.stabilisers.tolist()])
        mean = reduction.matrix(units._replace(factors=shares[units.rows]), (number, number))
        mean = mean.reshape(number * reduction.size, -1)
        form = eliminate(mean, prime)
        forms, duals = form.basis().T, mean[:, form.pivots]
        shape = number, reduction.size, len(form.pivots)
        return Fibre(self, reduction, forms.reshape(shape), duals.reshape(shape))

    def record(self) -> object:
        return "definite", self.points.record(), self._module.record()
