"""The dimension of the span of the images of a vector, modulo a prime, with no basis of it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, cycle, islice

import numpy as np

from ..runtime.parallel import Tick, in_parallel
from .black_boxes import BlackBox
from .integers import Array
from .krylov import LANES
from .maps import Map
from .modular import reduced
from .products import LaneProduct
from .small_primes import eliminate


class Span:
    """
    Some images of a ``vector``, of which only the values of ``width`` linear forms are kept.

    The ``rank`` of those values is a lower bound on the dimension of the span.

    EXAMPLES::

        sage: import numpy
        sage: from sage_hmf.linalg.black_boxes import BlackBox
        sage: from sage_hmf.linalg.krylov import Krylov
        sage: from sage_hmf.linalg.maps import Map
        sage: from sage_hmf.linalg.spans import Span, extended
        sage: A, B = (Krylov(BlackBox(Map.from_sage(diagonal_matrix(a))))
        ....:         for a in ([1, 2, 1, 2, 5], [3, 3, 4, 4, 5]))
        sage: span = Span(numpy.array([1, 1, 1, 1, 0], float), 5r, 101r)
        sage: extended([span], [A, B]) == [span], span.rank, extended([span], [A, B])
        (True, 4, [])
    """

    def __init__(self, vector: Array, width: int, prime: int) -> None:
        size, random = len(vector), np.random.RandomState(width)
        forms = Map.identity(size)
        if width < size:
            places = np.arange(size).repeat(2), random.randint(0, width, 2 * size)
            forms = Map.of_entries(*places, random.randint(1, 64, 2 * size), (size, width))
        self._vector, self._prime, self._random = vector[:, None], prime, random
        self._read = LaneProduct(BlackBox(forms)).modulo([prime] * LANES)
        self._form = eliminate(np.zeros((0, forms.shape[1])), prime)

    @property
    def rank(self) -> int:
        return len(self._form.pivots)

    @property
    def room(self) -> int:
        """By how much the rank can still grow."""
        return len(self._form.free)

    def extend(self, operators: Sequence[LaneProduct], tick: Tick) -> bool:
        """
        Add a few images under all the operators, and then all of theirs under the first, which
        should be the sparsest. Return whether the rank grew.
        """
        start, prime, images = self.rank, self._prime, []
        steps = cycle([operator.modulo([prime]) for operator in operators[1:]])
        for _ in range(LANES):
            images.append(self._vector)
            for step in islice(steps, 1 + len(operators) // 8):
                shift = self._random.randint(2**20)  # so that no kernel is lost
                self._vector = reduced(step(self._vector) + shift * self._vector, prime)
        vectors, step, rank = np.hstack(images), operators[0].modulo([prime] * LANES), -1
        while rank < self.rank:
            rank, rows = self.rank, []
            for _ in range(1 + min((rank - start) // (4 * LANES), 15)):  # BLAS wants many rows
                rows.append(self._read(vectors).T)
                vectors = step(vectors)
            self._form = self._form.extended(np.concatenate(rows), prime)
            tick(len(rows) * self.work(operators))
        return self.rank > start

    def work(self, operators: Sequence[LaneProduct]) -> int:
        """Estimate the time to add one block of images, in tenths of a nanosecond."""
        return LANES * (operators[0].work + self._form.entries.size)


def extended(spans: Sequence[Span], operators: Sequence[LaneProduct]) -> list[Span]:
    """Extend the spans, each in one thread, and return those that grew."""
    for operator in operators:
        operator.prepare()
    work = sum(span.work(operators) * span.room // LANES for span in spans)
    grew = in_parallel(lambda span, tick: span.extend(operators, tick), spans, work, "Count")
    return list(compress(spans, grew))
