"""What defines an L-function: its Euler product over a field, and its functional equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import log
from typing import NamedTuple

from sage.libs.pari import pari
from sage.rings.rational import Rational

from ..fields.field import Field, Ideal
from ..fields.prime_tables import prime_table
from ..fields.weights import Weight
from ..linalg.integers import Gen, X
from ..runtime import limits, phase, require
from ..runtime.memory import TooLarge

# The primes of F come in the order of the rational primes p below them, which PARI runs through.
_EULER_PRODUCT = """(size, x, order, below, norms, columns, shift) -> my(k = 1);
    direuler(p = 2, size, my(product = 1 + O(x^(logint(size, p) + 1)));
        while(k <= #order && below[order[k]] == p,
            my(i = order[k], q = norms[i], t = -x^logint(q, p) / q^shift);
            product /= 1 + sum(j = 1, #columns, if(i <= #columns[j], columns[j][i] * t^j));
            k++);
        truncate(product))"""


class FunctionalEquation(NamedTuple):
    """
    Λ(s) = ε Λ̄(``weight`` - s), for Λ(s) = ``conductor``^(s/2) L(s) ∏ Γ_R(s + μ).

    The μ are the ``shifts``. The root number ε is exp(2πi ``turn``). Without a turn it is found
    from the equation.
    """

    conductor: int
    shifts: list[int]
    weight: int
    turn: Rational | None
    is_self_dual: bool

    @staticmethod
    def of_newform(
        level: Ideal, weight: Weight, turn: Rational | None, is_self_dual: bool
    ) -> FunctionalEquation:
        """Return the equation of the L-function of a newform."""
        shifts = [(k - weight.top) // 2 + j for k in weight.entries for j in (0, 1)]
        conductor = level.norm * int(level.field.nf.disc()) ** 2
        return FunctionalEquation(conductor, shifts, weight.top, turn, is_self_dual)


def check_reach(field: Field, bound: int, what: str) -> None:
    """
    Refuse ``what`` if the eigenvalues at the primes of norm up to a ``bound`` are out of reach.

    EXAMPLES::

        sage: from sage_hmf.analytic.euler import check_reach
        sage: from sage_hmf.fields.field import Field
        sage: check_reach(Field.of([-1, -1, 1]), 10^10, 'this period')
        Traceback (most recent call last):
        ...
        TooLarge: this period needs about 4.5e+08 eigenvalues, and their largest norm is too large:
        it is 10,000,000,000, and the limit 'norm' is 100,000,000; ...
    """
    limits.check("norm", bound, f"{needs(bound, what)}, and their largest norm")


def needs(bound: int, what: str) -> str:
    """Say how many primes have a norm up to a bound. That is about the same in every field."""
    size = min(max(bound, 8), 10**300)
    return f"{what} needs about {size / (log(size) - 1):.2g} eigenvalues"


class EulerProduct(NamedTuple):
    """
    The product over the primes of a ``field`` of 1/(1 - c₁X + c₂X² - ...), where X = N𝔭^-s.

    For a bound and some bits, ``factors`` gives a vector for each j. It has the c_j at the primes
    in their order, up to the norm bound^(1/j) at least. The ``slack`` is the power of N𝔭 by which
    a root of a factor may exceed Ramanujan's bound. The eigenvalues that it takes have norms up to
    the bound to the power ``reach``.

    EXAMPLES:

    The ζ-function of Q(√5)::

        sage: from sage_hmf.analytic.euler import EulerProduct
        sage: from sage_hmf.fields.field import Field
        sage: EulerProduct(Field.of([-1, -1, 1]), lambda bound, bits: [[1] * bound]).terms(11r, 53r)
        [1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 2]
    """

    field: Field
    factors: Callable[[int, int], Sequence[Gen]]
    slack: float = 0
    reach: int = 1

    def check(self, length: int) -> None:
        """Refuse a number of terms that is out of reach."""
        check_reach(self.field, length**self.reach, "the L-series")

    def terms(self, length: int, bits: int, shift: int = 0) -> Gen:
        """Return the first coefficients a_m of the Dirichlet series, each over m^``shift``."""
        self.check(length)
        try:
            require((150 + bits) * length, f"the L-series, with {length} terms,")
            table = prime_table(self.field)
            below = table.characteristics(table.count(length))
            order, norms = below.argsort(kind="stable") + 1, table.norms[: len(below)]
            with phase("%s Euler factors, at %s bits", len(norms), bits):
                primes = (column.tolist() for column in (order, below, norms))
                columns = list(self.factors(length, bits))
                return pari(_EULER_PRODUCT)(length, X, *primes, columns, shift)
        except TooLarge as error:
            norm = length**self.reach
            need = needs(norm, "the L-series")
            raise TooLarge(f"{need}, up to the norm {norm:,}: {error}") from None
