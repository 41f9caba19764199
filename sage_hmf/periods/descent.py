"""
An exact sextic over F, from its approximations at the real places in the basis of eigenforms.

Let the Hecke field be Q(√D). Write the sextic as Σ c_j X^(3+j) Y^(3-j), where X and Y are the two
differentials on which √D acts by a scalar. Then c_j lies in F(√D), with the conjugate c_-j. The
periods give each c_j at each place, but only up to a factor s t^j.

So α = c_(k+1)/c_k has a known norm, and the c_j ᾱ^j are known up to s. Both are recognised, and an
element with that norm gives the c_j. This norm equation takes the place of Mestre's conic. It also
serves a curve with more automorphisms, and leaves only a quadratic twist unknown, since no other
automorphism commutes with √D. A surface with complex multiplication can be an exception.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

from sage.libs.pari import pari

from ..analytic.digits import Estimate, exponent
from ..fields.field import Field
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .recognition import Guess, Recogniser

SURPRISE = 10  # bits, from which a guess is followed up

Coefficients = list[Gen]  # the c_j, at the indices j from -3 to 3


def _real_coefficients(sextic: Gen) -> Coefficients:
    c = list(sextic.Vecrev(7))
    largest = max(c, key=abs)
    return [(x / largest).real() for x in c[3:] + c[:3]]


class RoughSextic:
    """A real sextic at one place, with a ``second`` one from periods moved by their errors."""

    def __init__(self, sextic: Gen, second: Gen, bits: int) -> None:
        self._both, self._bits = (_real_coefficients(sextic), _real_coefficients(second)), bits
        norms = [exponent(self._both[0][j] * self._both[0][-j]) for j in range(4)]
        #: The j for which c_j seems not to be 0, and the least k among them that k + 1 follows.
        self.support = tuple(j for j in range(4) if norms[j] > max(norms) - 3 * bits / 4)
        self.k = next((k for k in self.support if k + 1 in self.support), -1)

    def _estimates(self, function: Callable[[Coefficients], list[Gen]]) -> list[Estimate]:
        values, others = map(function, self._both)
        least = max(map(exponent, values)) - self._bits
        return [Estimate(x, max(exponent(x - y), least)) for x, y in zip(values, others)]

    @cached_property
    def norm(self) -> list[Estimate]:
        """The norm of α."""
        k = self.k
        return self._estimates(lambda c: [c[k + 1] * c[-k - 1] / (c[k] * c[-k])])

    def _parts(self, c: Coefficients, j: int, root: Gen) -> list[Gen]:
        """Return the coordinates of c_j ᾱ^j on 1 and √D."""
        k = self.k
        x, y = c[j] * (c[-k - 1] / c[-k]) ** j, c[-j] * (c[k + 1] / c[k]) ** j
        return [x + y, (x - y) / root]

    def slope(self, root: Gen) -> float:
        """Return about the binary logarithm of the quotient of the coordinates of c_k ᾱ^k."""
        first, second = map(exponent, self._parts(self._both[0], self.k, root))
        return second - first

    def parts(self, j: int, root: Gen, pivot: int) -> list[Estimate]:
        """Return the coordinates of c_j ᾱ^j, over one of those of c_k ᾱ^k."""
        return self._estimates(
            lambda c: [x / self._parts(c, self.k, root)[pivot] for x in self._parts(c, j, root)]
        )


class Descent:
    """
    The way from rough sextics with so many ``bits`` to one over a ``field``, for the Hecke field's D.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
    """

    def __init__(self, field: Field, D: int, bits: int) -> None:
        self._field, self._D, self._recogniser = field, D, Recogniser(field, bits)
        self._root = pari(D).sqrt(precision=2 * bits + 64)

    def norm(self, places: Sequence[RoughSextic]) -> Guess:
        """Return the norm of α. Its surprise is the first test of a choice of lattices."""
        if places[0].k < 0 or any(place.support != places[0].support for place in places):
            return Guess([], 0)
        return self._recogniser.guess([place.norm for place in places])

    def _invariants(self, places: Sequence[RoughSextic]) -> dict[int, list[Gen]] | None:
        """Return the coordinates of the c_j ᾱ^j up to a factor, for all j but k + 1."""
        k, root = places[0].k, self._root
        pivot = int(sum(place.slope(root) for place in places) > 0)
        indices = [j for j in places[0].support if j != k + 1]
        wanted = [(j, i) for j in indices for i in range(1 + (j > 0)) if (j, i) != (k, pivot)]
        found = {j: [self._field.element(j == k and i == pivot and 1 or 0) for i in (0, 1)] for j in indices}
        if wanted:
            rows = [[place.parts(j, root, pivot)[i] for j, i in wanted] for place in places]
            numbers, surprise = self._recogniser.guess(rows)
            if surprise < SURPRISE:
                return None
            for (j, i), x in zip(wanted, numbers):
                found[j][i] = x
        return found

    @cached_property
    def _extension(self) -> Gen:
        return pari.rnfisnorminit(self._field.bnf, X**2 - self._D, 1)

    @reproducible
    def _with_norm(self, norm: Gen) -> list[Gen] | None:
        """Return a and b with a² - Db² = ``norm``, if there are any."""
        if (root := self._field.square_root(self._field.element(self._D))) is not None:
            return [(norm + 1) / 2, (norm - 1) / (2 * root)]
        if pari.nfhilbert(self._field.nf, self._D, norm) != 1:
            return None
        alpha, rest = pari.rnfisnorm(self._extension, norm)
        return list(map(self._field.element, alpha.lift().Vecrev(2))) if rest == 1 else None

    def sextic(self, places: Sequence[RoughSextic], norm: Gen) -> Gen | None:
        """Return the exact sextic, if it is recognised and the norm equation has a solution."""
        if norm == 0 or not (parts := self._invariants(places)) or not (alpha := self._with_norm(norm)):
            return None
        parts[places[0].k + 1] = [norm * x for x in parts[places[0].k]]
        total, D = pari(0), self._D

        def times(u: Sequence[Gen], v: Sequence[Gen]) -> list[Gen]:
            return [u[0] * v[0] + D * u[1] * v[1], u[0] * v[1] + u[1] * v[0]]

        step = times([a / norm for a in alpha], times([X, 1], [X, 1]))  # X²/ᾱ, for X = x + √D
        for j, part in parts.items():
            total += reduce(times, [step] * j, part)[0] * (X**2 - D) ** (3 - j) * (2 if j else 1)
        return total if total.poldegree() > 4 and total.poldisc() != 0 else None
