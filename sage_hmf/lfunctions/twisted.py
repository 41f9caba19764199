"""
The L-function of the twist of a newform f by a character χ, from the eigenvalues of f.

If the conductor 𝔠 is prime to the level N, then the twist has the level N𝔠² and the root number

    ε(f) ω(𝔠) χ(N) W(χ)² (-1)^r,

where ω is the character of f, and χ ramifies at r real places (Shimura, *The special values of the
zeta functions associated with Hilbert modular forms*, 1978). Otherwise the functional equation
or an involution gives the root number. That involution can need the space of the twist, and the
lower levels are searched if χ may lead to them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from math import prod

from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..analytic.dirichlet import FIRST_BITS, DirichletSeries, LValues
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twisted_orbit import ComplexTwist, place_of
from ..eigenforms.twists import twist
from ..fields.characters import Character
from ..fields.field import Prime
from ..fields.prime_tables import prime_table
from ..linalg.integers import Gen
from ..theta.ray_classes import character_exponents

_SCALED = "(v, roots, e) -> vector(#v, i, v[i] * roots[e[i] + 1])"


def values_of(chi: Character, bits: int) -> list[Gen]:
    """Return the powers of exp(2πi/order), and then the value 0 at the primes of the conductor."""
    return [*pari.rootsof1(chi.order, precision=bits + 64), pari(0)]


class CoprimeTwists:
    """The twists of a ``form`` at an ``embedding``, by characters that are prime to its level."""

    def __init__(self, form: NewEigenform, embedding: int) -> None:
        self.form, self.embedding = form, embedding
        self._series = form.dirichlet_series(embedding)
        self.sign_of_form = cache(self._sign_of_form)

    def _sign_of_form(self, bits: int) -> Gen:
        if self._series.equation.turn is None:
            return LValues(self._series, bits).root_number()
        return self._series.root_number(bits)

    def sign(self, chi: Character, bits: int) -> Gen:
        """Return the root number of a twist. It is exact if the form and χ are real."""
        form, gauss = self.form, prod(chi.signs) * chi.root_number(bits) ** 2
        omega = form.central_value(chi.conductor) if form.character.order > 1 else 1
        value = self.sign_of_form(bits) * form.all_embeddings[self.embedding](omega, bits)
        return value * values_of(chi, bits)[chi(form.space.level)] * gauss


def twisted_factors(
    form: NewEigenform, embedding: int, chi: Character, bound: int, bits: int
) -> list[Gen]:
    """Return the χ(𝔭) a_𝔭 up to a norm, and the determinants up to its square root."""
    traces, determinants = form.euler_factors(embedding, bound, bits)
    exponents, values = character_exponents(chi, len(traces)).tolist(), values_of(chi, bits)
    pairs = (traces, values), (determinants, [z**2 for z in values])
    return [pari(_SCALED)(column, roots, exponents) for column, roots in pairs]


def _embedding_of_twist(
    form: NewEigenform, embedding: int, chi: Character, twisted: NewEigenform
) -> int:
    """Return the embedding at which the orbit of a twist has the eigenvalues χ(𝔭) a_𝔭."""
    left, bits = list(range(twisted.dimension)), 64
    for prime in (form.space.level * chi.conductor).coprime_primes():
        if len(left) < 2:
            break
        value = form.all_embeddings[embedding](form.coefficient(prime.ideal), bits := bits + 1)
        value, theirs = (
            value * values_of(chi, bits)[chi(prime.ideal)],
            twisted.coefficient(prime**1),
        )
        error = (1 + abs(value)) * pari(2) ** (4 - bits)
        left = [k for k in left if abs(twisted.embeddings[k](theirs, bits) - value) < error]
    if not left:
        raise ArithmeticError("no conjugate of a twist has the twisted eigenvalues")
    return left[0]


class TwistedSeries(DirichletSeries):
    """
    The L-function of the twist by ``chi`` of a ``form`` at an ``embedding``.

    EXAMPLES:

    The twist of the curve 11a by -7 has the rank 1, and that of 99d by -3 is 11a::

        sage: from sage_hmf.lfunctions.twisted import TwistedSeries
        sage: for N, d in [(11, 7), (99, 3)]:
        ....:     f, chi = HilbertNewforms(QQ, N)[-1], hecke_characters(QQ, d)[1]
        ....:     equation = TwistedSeries(f._eigenform, 0r, chi._character).equation
        ....:     print(equation.conductor, equation.turn)
        539 1/2
        11 0
    """

    def __init__(self, form: NewEigenform, embedding: int, chi: Character) -> None:
        self.form, self.embedding, self.chi = form, embedding, chi
        space, whole = form.space, ComplexTwist(form, chi, place_of(form, embedding))
        self._shared = [p for p in chi.conductor.primes if space.level.valuation(p)]
        self._formula: Callable[[int], Gen] | None = None
        self._twisted: tuple[NewEigenform, int] | None = None  # if it has factors that χ lacks
        if not self._shared:
            self._formula = partial(CoprimeTwists(form, embedding).sign, chi)
        elif len(whole.levels) > 1 or any(map(whole.is_cancelled, self._shared)):
            twisted = twist(form, chi, embedding)
            self._twisted = twisted, _embedding_of_twist(form, embedding, chi, twisted)
        level = self._twisted[0].space.level if self._twisted else whole.levels[0]
        is_self_dual = whole.character.order == 1
        equation = FunctionalEquation.of_newform(level, space.weight, None, is_self_dual)
        super().__init__(EulerProduct(space.field, self._factors, space.weight.slack), equation)
        if is_self_dual:
            self.equation = equation._replace(turn=QQ(self._real_sign() < 0) / 2)

    def _real_sign(self) -> Gen:
        """Return the root number if it is ±1. Without a formula, an involution may have it."""
        if self._formula:
            return self._formula(FIRST_BITS).real()
        if self.chi.order == 2 == 2 * self.form.character.order:
            twisted = self._twisted[0] if self._twisted else twist(self.form, self.chi)
            return 1 - 4 * twisted.root_number_angle(0)
        return LValues(self, FIRST_BITS).root_number().real()

    def _factors(self, bound: int, bits: int) -> list[Gen]:
        columns = twisted_factors(self.form, self.embedding, self.chi, bound, bits)
        for prime in self._shared:
            if self._twisted and prime.norm <= bound:
                self._mend(columns, prime, bits, *self._twisted)
        return columns

    @staticmethod
    def _mend(columns: list[Gen], prime: Prime, bits: int, form: NewEigenform, k: int) -> None:
        """Put the Euler factor of a form at its k-th embedding among others."""
        place = prime_table(prime.field).index(prime)
        for degree, (column, value) in enumerate(zip(columns, form.frobenius(prime)), 1):
            if place < len(column):
                column[place] = form.embedded(value, prime**degree, k, bits)

    def root_number(self, bits: int) -> Gen:
        if self._formula and self.equation.turn is None:
            return self._formula(bits)
        return super().root_number(bits)
