"""
New Hecke elements from known ones, with no lattice search.

Let π and λ′ be steps at 𝔭 and at a small prime 𝔩 from one class. Their kernels together give an
ideal that is reached in both orders, so π′λ′ = λπ, where λ has the kernel π(ker λ′). Then
π′ = λπλ′⁻¹ has the kernel λ′(ker π). So the *move* λ′ takes all the elements at 𝔭 of one class to
those of the next. By strong approximation, moves from one element reach all the others in the
narrow classes that 𝔩 connects.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..coefficients.projective_line import local_line
from ..fields.field import Prime
from ..linalg.integers import Array, bilinear, contract, integers, operands, replaced, times
from ..quaternions.ideals import Arrows
from ..quaternions.splitting import splitting
from ..runtime.memory import require
from ..runtime.parallel import Tick, in_parallel, workers
from . import _squares
from .class_set import ClassSet
from .scales import Scales, Standard

CHUNK = 2**24  # products of two words, between two reports of progress


class Moves(NamedTuple):
    """
    Some steps λ′ as the kernel takes them, with the minima of their sources and their variants.

    The matrices multiply on the right: by an element of the source whose first column spans the
    kernel, and by an integral multiple of λ′⁻¹.
    """

    divisors: Array
    variants: Array
    witnesses: Array
    inverses: Array


class Plan(NamedTuple):
    """
    Rows of elements from the classes ``sources``. Those whose parent is -1 are the *roots*.

    Any other row k is the image of the earlier row ``parents[k]`` under the move ``moves[k]``. The
    result has it at ``places[k]``.
    """

    sources: Array
    parents: Array
    moves: Array
    places: Array


def square_time(rank: int) -> float:
    """Estimate the microseconds for one square."""
    return rank**2 / 250


class Squares:
    """
    The commuting squares with the ``steps[i, line]`` at the small prime.

    Where an element does not fit into machine words, the methods raise an ``OverflowError``.
    """

    def __init__(self, classes: ClassSet, steps: Arrows) -> None:
        order, small, self._classes = classes.order, classes.small, classes
        require(20 * steps.source.size * order.rank**2, "the table of the steps")
        self._steps, self._scales = steps.reshape(steps.source.size), Scales(classes, small)
        self._elements, self._kinds = self._scales.standardise(self._steps)
        self._line, self._splitting = local_line(small, 1), splitting(order, small, 1)
        self._frames = classes.framed.frames(small)

        ring, basis = self._line.ring, np.eye(order.rank, dtype=np.int64)
        columns = self._splitting(basis)[:, [0, 2]].reshape(order.rank, -1)
        pairs = np.indices((ring.size, ring.size)).reshape(2, -1).T
        self._kernel = _squares.Steps(
            operands(classes.normed.minima, 2**60 // small.characteristic),
            operands(contract(self._frames.inverses, contract(order.table, columns))),
            self._line.points(ring.digits(pairs)),
            small.characteristic,
            operands(self._steps.target),
            operands(self._kinds % self._scales.variants),
            operands(order.left(self._elements)),
            operands(order.left(order.centre)),
        )

    def moves(self, steps: Array) -> Moves:
        """Prepare the steps with these numbers, which count on from class to class."""
        order, ideals, field = self._classes.order, self._classes.normed, self._classes.order.field
        (sources, lines), kinds = np.divmod(steps, self._line.size), self._kinds[steps]
        vectors = order.scalar(self._line.ring.lift(self._line.vectors(np.arange(self._line.size))))
        columns = order.multiply(vectors, self._splitting.matrix_units[[0, 2]]).sum(axis=1)
        witnesses = order.multiply(self._frames.generators[sources], columns[lines])

        # This is ℓ m λ′⁻¹ times N(s)/s, and lies in the source.
        numerators, denominators = np.zeros(
            (2, max(self._scales.standards) + 1, field.degree), object
        )
        for kind, (ratio, scale) in self._scales.standards.items():
            scalar = self._classes.small.characteristic * scale / ratio
            numerators[kind], denominators[kind] = field.fraction(scalar)
        ratios = ideals.generators[sources], ideals.cofactors[self._steps.target[steps]]
        inverses = order.times_scalars(
            order.conjugate(self._elements[steps]),
            bilinear(bilinear(*ratios, field.table), operands(numerators)[kinds], field.table),
            times(ideals.minima[sources], operands(denominators)[kinds, 0]),
        )
        variants, matrices = kinds % self._scales.variants, map(order.right, (witnesses, inverses))
        return Moves(*map(operands, (ideals.minima[sources], variants, *matrices)))

    def follow(self, prime: Prime, roots: Arrows, plan: Plan, moves: Moves) -> Arrows:
        """Return the rows of elements at a prime that a plan describes, given its first ones."""
        (sources, parents, which, places), title = plan, f"Hecke elements of norm {prime.norm}"
        rank, scales, width = (
            self._classes.order.rank,
            Scales(self._classes, prime),
            roots.source.shape[1],
        )
        shape, first = (len(parents), width), places[parents < 0]
        elements, targets = (
            np.empty((*shape, rank), dtype=np.int64),
            np.empty(shape, dtype=np.int64),
        )
        kinds = np.empty(shape, dtype=np.int32)
        known, known_kinds = scales.standardise(roots.reshape(roots.source.size))
        elements[first] = operands(known).reshape(-1, width, rank)
        targets[first], kinds[first] = roots.target, known_kinds.reshape(-1, width)
        count, variants = max(self._scales.standards) // scales.variants + 1, scales.variants
        factors = np.zeros((count * variants, variants, variants, rank // 4 + 2), dtype=np.int64)
        arrays = elements, targets, kinds, places, parents, which, moves, factors

        def run(task: tuple[range, int], tick: Tick) -> tuple[int, tuple[int, int, int] | None]:
            (columns, start), missing = task, None
            while not missing and start < len(parents) * len(columns):
                stop = min(start + CHUNK // rank**2, len(parents) * len(columns))
                end, missing = self._kernel.follow(*arrays, columns, start, stop)
                tick((end - start) * work)
                start = end
            return start, missing

        work = square_time(rank) * 10**4
        cuts = np.linspace(0, width, min(workers(work * targets.size), width) + 1).astype(int)
        tasks = [(range(*ends), 0) for ends in pairwise(cuts)]
        while tasks:
            left = sum(len(parents) * len(columns) - start for columns, start in tasks)
            results = in_parallel(run, tasks, work * left, title)
            for missing in sorted({missing for _, missing in results if missing}):
                factors[missing] = self._factor(scales, *missing)
            tasks = [(task[0], start) for task, (start, missing) in zip(tasks, results) if missing]
        every = np.broadcast_to(replaced(sources.copy(), places, sources)[:, None], shape)
        return Arrows(every, targets, elements, scales.norms(kinds))

    def _factor(self, scales: Scales, kind: int, after: int, before: int) -> Array:
        """
        Return what makes λπλ′⁻¹ standard, from the kind of π and the variants of λ and λ′.

        That is a numerator, a denominator which is -1 for the factor 1, and the new kind.
        """
        field, variants, steps = self._classes.order.field, scales.variants, self._scales.standards
        c, known = kind // variants, scales.standards[kind]
        last, first = steps[scales.target(c) * variants + after], steps[c * variants + before]
        product = Standard(
            last.ratio * known.ratio * first.scale**2 / first.ratio,
            last.scale * known.scale * first.scale ** (field.degree - 1),
        )
        kind, factor = scales.kind(self._scales.target(c), product)
        numerator, denominator = field.fraction(factor)
        return operands(integers([*numerator, -1 if factor in (1, -1) else denominator, kind]))
