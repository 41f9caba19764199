"""Hecke elements from lattice searches, of which the units of a class save all but a few."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..coefficients.projective_line import Orbits, projective_line
from ..fields.field import Ideal, Prime
from ..fields.narrow import narrow_class_group
from ..linalg.integers import Array, distinct, replaced, times, transform
from ..quaternions.ideals import Arrows, RightIdeals
from ..runtime import counted
from .class_set import ClassSet
from .neighbours import Neighbours, number_of_neighbours
from .reduction import batches


def along_lines(
    classes: ClassSet, prime: Prime, sources: Array, lines: Array, framed: RightIdeals | None = None
) -> Arrows:
    """Return for each k an element of the class ``sources[k]`` with the kernel ``lines[k]``."""
    ranked = np.argsort(sources, kind="stable")
    sources, lines, parts = sources[ranked], lines[ranked], []
    for c, rows in counted(_batches(classes, sources), f"Hecke elements of norm {prime.norm}"):
        neighbours = Neighbours(classes.normed, framed or classes.framed, c, prime)
        ideals = neighbours.at(sources[rows], lines[rows])
        parts.append(classes.identify(ideals, neighbours.rescaling, sources[rows]))
    return Arrows.concatenate(parts)[np.argsort(ranked)]


def along_all_lines(classes: ClassSet, prime: Prime, sources: Array) -> Arrows:
    """
    Return the rows of Θ(𝔭) for some classes, each with an element for each line.

    EXAMPLES:

    At the discriminant 23 the paper has classes with e_i = 2, 1, 3, and the Brandt matrix T(2) with
    the columns (1, 2, 0), (1, 1, 1), (0, 3, 0). Here are the e_j of the neighbours of each::

        sage: from sage_hmf.definite.class_set import class_set
        sage: from sage_hmf.definite.searches import along_all_lines
        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.linalg.integers import integers
        sage: from sage_hmf.quaternions.algebra import small_algebra
        sage: from sage_hmf.quaternions.order import maximal_order
        sage: Q = Field.of([0, 1])
        sage: classes = class_set(maximal_order(small_algebra(Q.ideal(23))))
        sage: theta = along_all_lines(classes, Q.primes_above(2)[0], integers([0, 1, 2]))
        sage: e = classes.unit_orders
        sage: sorted(zip(e.tolist(), map(sorted, e[theta.target].tolist())))
        [(1, [1, 2, 3]), (2, [1, 1, 2]), (3, [1, 1, 1])]
    """
    if number_of_neighbours(classes.order, prime) == 1:
        return along_lines(classes, prime, sources, np.zeros_like(sources)).reshape(-1, 1)
    orbits, units = unit_orbits(classes, prime, sources)
    found = along_lines(classes, prime, sources[orbits.groups], orbits.points)
    return expanded(classes, found, orbits, units)


def unit_orbits(classes: ClassSet, prime: Prime, sources: Array) -> tuple[Orbits, Arrows]:
    """Return the orbits on the lines of the units of some classes, and those units."""
    units = classes.units_of(sources)
    matrices = classes.framed.matrices(units, prime.ideal)
    return projective_line(prime.ideal).orbits(matrices, classes.unit_orders[sources]), units


def expanded(classes: ClassSet, arrows: Arrows, orbits: Orbits, units: Arrows) -> Arrows:
    """Return an element for each line, from one for each orbit: γū has the kernel u(ker γ)."""
    order, found, movers = classes.order, arrows[orbits.labels.ravel()], orbits.movers.ravel()
    identities = np.flatnonzero(np.diff(units.source, prepend=-1))
    moved = np.flatnonzero(orbits.movers != identities[:, None])
    used, which = distinct(movers[moved, None])
    inverses = order.right(order.conjugate(units.elements[movers[moved[used]]]))
    minima = classes.normed.minima[found.source[moved]]
    products = transform(found.elements[moved], inverses, which, minima)
    elements = replaced(found.elements, moved, products)
    scales = times(found.norms, units.norms[movers])
    return Arrows.scaled(found.source, found.target, elements, scales).reshape(*orbits.labels.shape)


def central(classes: ClassSet, ideal: Ideal) -> Arrows:
    """Return for each class I_i a γ that takes 𝔞⁻¹I_i onto a representative, for 𝔞 integral."""
    group, parts = narrow_class_group(ideal.field), []
    for c, sources in _batches(classes, np.arange(len(classes))):
        rescaling = group.rescaling(ideal**-1, group.representatives[c])
        multiples = classes.normed[sources].rescale(rescaling)
        parts.append(classes.identify(multiples, rescaling, sources))
    return Arrows.concatenate(parts)


def _batches(classes: ClassSet, sources: Array) -> Iterator[tuple[int, Array]]:
    """Cut the positions of sorted ``sources`` into runs that each lie in one narrow class."""
    narrow_classes = classes.narrow_classes[sources]
    for c in np.unique(narrow_classes).tolist():
        rows = np.flatnonzero(narrow_classes == c)
        for batch in batches(len(rows), classes.order):
            yield c, rows[batch]
