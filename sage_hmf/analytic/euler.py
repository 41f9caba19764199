"""What defines an L-function: its Euler product over a field, and its functional equation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import log
from typing import NamedTuple

from sage.libs.pari import pari
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ

from ..fields.field import Field, Ideal
from ..fields.prime_tables import prime_table
from ..fields.weights import Weight
from ..linalg.integers import Gen, X
from ..runtime import limits, phase, require
from ..runtime.memory import TooLarge

# The primes of F come in the order of the rational primes p below them, which PARI runs through.
_EULER_PRODUCT = """(size, x, order, below, norms, columns, others, shift) -> my(k = 1, l = 1);
    direuler(p = 2, size, my(product = 1 + O(x^(logint(size, p) + 1)));
        while(k <= #order && below[order[k]] == p,
            my(i = order[k], q = norms[i], t = -x^logint(q, p) / q^shift);
            product /= 1 + sum(j = 1, #columns, if(i <= #columns[j], columns[j][i] * t^j));
            k++);
        while(l <= #others && others[l][1] % p == 0,
            my([q, P] = others[l]); product /= subst(P, x, x^logint(q, p) / q^shift); l++);
        truncate(product))"""


class FunctionalEquation(NamedTuple):
    """
    Λ(s) = ε Λ̄(``weight`` - s), for Λ(s) = ``conductor``^(s/2) L(s) ∏ Γ_R(s + μ).

    The μ are the ``shifts``. The root number ε is exp(2πi ``turn``). Without a turn it is found
    from the equation. If it ``has_pole``, Λ has simple ones at 1/2 on either side of the centre.
    """

    conductor: int
    shifts: list[Rational]
    weight: int
    turn: Rational | None
    is_self_dual: bool
    has_pole: bool = False

    @staticmethod
    def of_newform(
        level: Ideal, weight: Weight, turn: Rational | None, is_self_dual: bool
    ) -> FunctionalEquation:
        """Return the equation of the L-function of a newform."""
        shifts = [QQ(k - weight.top) / 2 + j for k in weight.entries for j in (0, 1)]
        conductor = level.norm * int(level.field.nf.disc()) ** 2
        return FunctionalEquation(conductor, shifts, weight.top, turn, is_self_dual)


def check_reach(bound: int, what: str, reach: int = 1) -> None:
    """
    Refuse ``what`` if the eigenvalues at the primes of norm up to a ``bound`` are out of reach.

    With ``reach`` 2 the bound is on the rational primes, and the norms go up to its square.

    EXAMPLES::

        sage: from sage_hmf.analytic.euler import check_reach
        sage: check_reach(10^10, 'this period')
        Traceback (most recent call last):
        ...
        TooLarge: this period needs about 4.5e+08 eigenvalues, up to the norm 1e+10: the bound on
        the primes is too large: it is 10,000,000,000, and the limit 'norm' is 100,000,000; ...
    """
    limits.check("norm", bound, f"{needs(bound, what, reach)}: the bound on the primes")


@contextmanager
def telling_need(bound: int, what: str, reach: int = 1) -> Iterator[None]:
    """Add the number of eigenvalues to a refusal, which may come from any of their sources."""
    try:
        yield
    except TooLarge as error:
        raise TooLarge(f"{needs(bound, what, reach)}: {error}") from None


def needs(bound: int, what: str, reach: int = 1) -> str:
    """Say how many primes have a norm up to a bound. That is about the same in every field."""
    size = min(max(bound, 8), 10**150)
    number = size / (log(size) - 1) * (reach + 1) / 2
    return f"{what} needs about {_about(number)} eigenvalues, up to the norm {_about(size**reach)}"


def _about(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}" if number < 10**8 else f"{number:.2g}"


class EulerProduct(NamedTuple):
    """
    The product over the primes of a ``field`` of 1/(1 - c₁X + c₂X² - ...), where X = N𝔭^-s.

    For a bound and some bits, ``factors`` gives a vector for each j. It has the c_j at the primes
    in their order, up to the norm bound^(1/j) at least. The ``slack`` is the power of N𝔭 by which
    a root of a factor may exceed Ramanujan's bound. The function ``others`` gives further factors,
    each as a norm and a polynomial. The eigenvalues for all these have norms up to bound^``reach``.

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
    others: Callable[[int, int], list[tuple[int, Gen]]] = lambda bound, bits: []
    reach: int = 1

    def check(self, length: int) -> None:
        """Refuse a number of terms that is out of reach."""
        check_reach(length, "the L-series", self.reach)

    def terms(self, length: int, bits: int, shift: int = 0) -> Gen:
        """Return the first coefficients a_m of the Dirichlet series, each over m^``shift``."""
        self.check(length)
        with telling_need(length, "the L-series", self.reach):
            require((150 + bits) * length, f"the L-series, with {length} terms,")
            table = prime_table(self.field)
            below = table.characteristics(table.count(length))
            order, norms = below.argsort(kind="stable") + 1, table.norms[: len(below)]
            with phase("%s Euler factors, at %s bits", len(norms), bits):
                primes = (column.tolist() for column in (order, below, norms))
                columns = list(self.factors(length, bits))
                others = sorted(self.others(length, bits), key=lambda x: pari(x[0]).factor()[0][0])
                return pari(_EULER_PRODUCT)(length, X, *primes, columns, others, shift)
