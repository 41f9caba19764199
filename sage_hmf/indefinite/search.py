"""
Quaternions of given norm that take the centre of the disc close to given points.

This is the probabilistic enumeration of Page (*Computing arithmetic Kleinian groups*, 2015) and
Rickards (*Improved computation of fundamental domains for arithmetic Fuchsian groups*, 2022): many
small searches find more than one large one. For x of norm ϖ, the quadratic form

    Σ nrd(x)/ϖ over the ramified places  +  cosh d(x(0), z) / R

is at most the degree n when x(0) is within R of z, in the sense that cosh d ≤ R. Of all weights
for the last term, 1/R gives the ellipsoid of least volume.
"""

from __future__ import annotations

from math import factorial, pi

import numpy as np

from ..linalg.integers import Array, height, integers
from ..linalg.lattices import EuclideanLattices
from ..runtime.parallel import slices
from .disc import DOUBLE, disc
from .norms import Elements, Norms

POINTS = 1.5  # lattice points in one search, over the square of the rank; not tuned


class Search:
    """
    The search for the elements of one ``kind`` in a lattice, whose units have this ``area``.

    The lattice holds the unscaled elements, and contains ``modulus`` times the order.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.indefinite.search import Search
        sage: G = ShimuraCurve(QuaternionAlgebra(6)).group()._units
        sage: norms = G.components.unit_norms[0]
        sage: search = Search(norms, 0r, G.basis, 1r, float(1/3))
        sage: found = search.near(numpy.full(6r, 2.0r), numpy.arange(6.0r))
        sage: set(norms.order.norm(found.coordinates).ravel().tolist())
        {1}
    """

    def __init__(self, norms: Norms, kind: int, basis: Array, modulus: int, area: float) -> None:
        self._norms, self._kind = norms, kind
        order = norms.order
        field, n, plane = order.field, order.field.degree, disc(order, DOUBLE)
        self._columns = slice(4 * plane.place, 4 * plane.place + 4)
        conjugates = abs(norms.coordinates[kind].astype(float) @ field.embedding)
        self._embedding = order.embedding / conjugates.repeat(4) ** 0.5
        self._entries = plane.entries / conjugates[plane.place] ** 0.5
        self._ramified = 4 * ((plane.place + 1) % n)

        ideal = field.ideal(norms.scalars[kind])
        (basis,) = order.ideal_multiples(ideal, basis[None], integers([modulus]))
        log_index = np.log(np.diagonal(basis).astype(float)).sum()
        covolume = np.exp(log_index + np.linalg.slogdet(self._embedding)[1])
        density = (pi * n) ** (2 * n) / factorial(2 * n) / covolume
        self._reach = float(np.clip((POINTS * order.rank**2 / density) ** 0.5, 1.5, 2 + 4 * area))
        self.rate = (self._reach - 1) / area  # elements to expect from one search
        self._basis = self._lattices(basis, np.ones(1), np.zeros(1)).reduced_bases()[0]

    def _lattices(self, basis: Array, cosh: Array, angles: Array) -> EuclideanLattices:
        """Return the lattices for the points at these distances and angles."""
        diagonal = np.sqrt((cosh + 1) / 2)[:, None]
        other = (np.sqrt((cosh - 1) / 2) * np.exp(1j * angles))[:, None]
        alpha, beta = self._entries.T / self._reach**0.5
        pair = diagonal * alpha - other * beta.conj(), diagonal * beta - other * alpha.conj()
        embeddings = np.repeat(self._embedding[None], len(cosh), axis=0)
        embeddings[:, :, self._columns] = np.stack(pair, axis=-1).view(float)
        bases = np.broadcast_to(basis, embeddings.shape)
        return EuclideanLattices(bases, embeddings, np.ones(embeddings.shape[:2]))

    def near(self, cosh: Array, angles: Array) -> Elements:
        """Return the elements that take 0 near one of the points."""
        order, found = self._norms.order, []
        n = order.field.degree
        for batch in slices(len(cosh), 1024):
            lattices = self._lattices(self._basis, cosh[batch], angles[batch])
            x = lattices.short_vectors(np.full(len(lattices.bases), float(n)))[1]
            if n > 1:
                conjugate = x @ self._embedding[:, self._ramified : self._ramified + 4]
                x = x[abs((conjugate**2).sum(axis=1) - 1) < 1e-9 + 1e-13 * height(x)]
            found.append(x[(order.norm(x) == self._norms.coordinates[self._kind]).all(axis=1)])
        x = np.concatenate(found)
        return Elements(self._norms, x, np.full(len(x), self._kind))
