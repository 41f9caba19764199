"""
The adjoint L-function of a newform (Gelbart and Jacquet), and from it the Petersson norm.

The local type gives the factor and the conductor at a bad prime. For a supercuspidal of the least
conductor n among its twists, that exponent is n or n + 1, whichever is even (Bushnell, Henniart and
Kutzko, *Local Rankin–Selberg convolutions for GL_n: explicit conductor formula*). Only where a
twist is unramified does the factor hold a number that the form hides, and ``fitting`` finds that.
"""

from __future__ import annotations

from collections import Counter
from functools import partial
from math import factorial, prod

from sage.libs.pari import pari
from sage.rings.rational_field import QQ

from ..analytic.dirichlet import LValues
from ..analytic.euler import EulerProduct, FunctionalEquation
from ..eigenforms.newform import NewEigenform
from ..eigenforms.twists import as_twist
from ..fields.field import Ideal, Prime
from ..fields.prime_tables import prime_table
from ..galois.local import SPECIAL, SUPERCUSPIDAL, LocalType
from ..linalg.integers import Gen, X
from .fitting import LFamily, OpenFactor, Shape

# With a character χ, the conjugate of a_𝔭 is a_𝔭/χ(𝔭). So α/β + 1 + β/α needs no χ.
_TRACES = """(a, norms, k, bits) -> localbitprec(bits);
    vector(#a, i, norm(a[i]) * 1. / norms[i]^(k - 1) - 1)"""


class AdjointType(LocalType):
    """A local component at a prime of the level, with the invariants of its adjoint."""

    @property
    def exponent(self) -> int:
        """The exponent of the conductor of the adjoint."""
        if self.species == SPECIAL:
            return 2
        if self.species == SUPERCUSPIDAL:
            least = self.conductor if self.conductor % 2 else self._descent.exponent
            return least + least % 2
        if 2 * self._central_conductor > self.conductor:
            return 2 * self._central_conductor
        return 2 * int(self._units.conductors(self._central + 2 * self._descent.twists[0])[0])

    @property
    def factor(self) -> Gen:
        """The Euler polynomial. If the exponent is 0, it lacks the factor 1 - (α/β + β/α)X + X²."""
        if self.species == SUPERCUSPIDAL:  # with an even least conductor, just if ρ ⊗ η = ρ
            is_odd = self.conductor % 2 or self._descent.exponent % 2
            return X**0 if is_odd else 1 + X
        return 1 - X / (self.prime.norm if self.species == SPECIAL else 1)


class Adjoint(LFamily):
    """
    The adjoint L-functions of the conjugates of a form, from its origin if it is a twist.

    EXAMPLES:

    The symmetric squares of the curves of conductor 32 and 50 have the conductors 64 and 100::

        sage: from sage_hmf.lfunctions.adjoint import Adjoint
        sage: forms = [HilbertNewforms(QQ, N)[0]._eigenform for N in (32, 50)]
        sage: [Adjoint(f).series(0r).equation.conductor for f in forms]
        [64, 100]
    """

    def __init__(self, form: NewEigenform) -> None:
        form = as_twist(form, None).origin
        field, weight = form.space.field, form.space.weight
        self._types = {p: AdjointType(form, p) for p in form.space.level.primes}
        exponents = Ideal(field, {p: local.exponent for p, local in self._types.items()})
        conductor = int(exponents.norm) * int(field.nf.disc()) ** 3
        shifts = [x for k in weight.entries for x in (1, k - 1, k)]
        hidden = Counter(p.norm for p, local in self._types.items() if not local.exponent)
        factors = [OpenFactor(q, [Shape.reciprocal(number)]) for q, number in hidden.items()]
        super().__init__(form, FunctionalEquation(conductor, shifts, 1, QQ(0), True), factors)

    def known(self, embedding: int) -> EulerProduct:
        space, bad = self.form.space, [(p.norm, local.factor) for p, local in self._types.items()]
        columns = partial(self._columns, embedding)
        return EulerProduct(space.field, columns, 2 * space.weight.slack, lambda bound, bits: bad)

    def _columns(self, embedding: int, bound: int, bits: int) -> list[Gen]:
        """Return the coefficients of the good factors, and zeros at the others."""
        space, table = self.form.space, prime_table(self.form.space.field)
        values = self.form.euler_factors(embedding, bound, bits)[0]
        traces = pari(_TRACES)(values, table.norms[: len(values)].tolist(), space.weight.top, bits)
        determinants = pari([1] * len(values))
        for k in (table.index(p) for p in self._types if p.norm <= bound):
            traces[k] = determinants[k] = 0
        return [traces, traces, determinants]

    def _at_one(self, prime: Prime, embedding: int, bits: int) -> Gen:
        """Return the value at s = 1 of the Euler polynomial of a prime, without an open part."""
        q, top = pari(prime.norm), self.form.space.weight.top
        if prime in self._types:
            return self._types[prime].factor.subst(X, 1 / q)
        value = self.form.coefficient(prime.ideal)
        square = self.form.embedded(value, prime.ideal, embedding, bits).norm()
        return (1 - 1 / q) * ((1 + 1 / q) ** 2 - square / q**top)

    def petersson_norm(self, twist: NewEigenform, embedding: int, prec: int) -> Gen:
        """
        Return the norm of the form, or of a ``twist`` whose level is a multiple of the form's.

        By Rankin and Selberg it is the volume times the residue of Σ |a_𝔫|² N𝔫^-s. Compared with a
        squarefree level, that takes away the Euler factor at each bad prime with a_𝔭 = 0.
        """
        (level, weight, *_), field, bits = twist.space, twist.space.field, prec + 64
        (value,) = LValues(self.series(embedding), prec + 3).taylor(lambda bits: pari(1), range(1))
        vanishing = (p for p, e in level if e > max(1, twist.space.conductor.valuation(p)))
        value *= prod(self._at_one(p, embedding, bits) for p in vanishing)
        value *= prod(P.subst(X, pari(1) / q) for q, P in self.open_factors(embedding, bits))
        pi = pari.pi(precision=bits)
        gamma = prod(factorial(k - 1) / (pi * (4 * pi) ** k) for k in weight.entries)
        return 2 * field.class_number * field.nf.disc() * level.norm * value.real() * gamma
