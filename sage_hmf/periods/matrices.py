"""
The normalised period matrices of Oda's abelian varieties, one for each real place.

Let y = Ω(e)/iΩ(+, ..., +), where e is -1 at that place alone. It is real at each embedding of the
Hecke field K. The variety is C^g/(iyL + L*), for any lattice L in K with its dual L* under the form
Tr(a b̄) (Oda, *Periods of Hilbert modular surfaces*, 1982). Once an element of K has made y totally
positive, i Tr(y a b̄) on a basis of L is a point of Siegel's upper half space.
"""

from __future__ import annotations

from itertools import count

from sage.libs.pari import pari

from ..analytic.digits import GUARD_BITS, IMAGINARY, ZERO, Estimate, exponent, settled
from ..eigenforms.lists import TraceBasis
from ..linalg.integers import Gen, X, Y
from ..runtime import phase
from .recognition import quotient
from .shimura import Periods, oda_signs

CHOICE_BITS = 10  # of the periods from which the lattices are chosen


class PeriodMatrices:
    """
    The matrices for some ``periods``. Their lattices do not depend on the precision.

    EXAMPLES:

    The curve 11a3 has the periods 6.3460... and 2.9176... i::

        sage: from sage_hmf.periods.matrices import PeriodMatrices
        sage: Z, = PeriodMatrices(HilbertNewforms(QQ, 11)[0]._periods).matrices(30r)
        sage: ComplexField(30)(Z[0])
        0.45975604*I
    """

    def __init__(self, periods: Periods) -> None:
        self._periods, self._form = periods, periods.form
        self._signs, self._every = oda_signs(periods.field.degree), range(periods.form.degree)
        if K := periods.hecke_field:
            basis = [b.lift().subst(Y, X).Mod(self._form.polynomial) for b in K.basis]
        else:
            basis = TraceBasis(self._form).elements
        self._basis = pari(basis)
        self._bits = (
            128 + 4 * self._form.degree + 2 * max(0, int(self._images(self._basis, 64).exponent()))
        )
        self._basis *= self._reduction([1] * len(basis))

    def _images(self, elements: Gen, bits: int) -> Gen:
        """Return a row for each embedding, and a column for each element."""
        entries = [embed(x, bits) for embed in self._form.all_embeddings for x in elements]
        return pari.matrix(len(self._every), len(elements), entries)

    def _gram(self, basis: Gen, weights: list[Gen], bits: int) -> Gen:
        B = self._images(basis, bits)
        return (B.conj().mattranspose() * pari.matdiagonal(weights) * B).real()

    def _reduction(self, weights: list[Gen]) -> Gen:
        return (self._gram(self._basis, weights, self._bits) * 2**64).round().qflllgram()

    def _quotients(self, bits: int) -> list[list[Estimate]]:
        """Return y for each real place, at each embedding."""
        rows = self._periods.estimates(self._signs, self._every, bits)
        return [[quotient(row[v], row[0]) for row in rows] for v in range(1, len(self._signs))]

    def _positive(self, y: list[Gen]) -> Gen:
        """Return a small element of K whose real part has the signs of y."""
        B, signs = self._images(self._basis, self._bits), pari([x.sign() for x in y]).Col()
        target = (B**-1 * signs).real()
        for k in count():
            t = (target * 2**k).round()
            if all(x.real() * s > 2**-16 for x, s in zip(B * t, signs)):
                return self._basis * t

    def matrices(self, prec: int) -> list[list[Gen]]:
        """Return the entries of each matrix. One that is lost beside the diagonal is 0."""
        periods, g = self._periods, len(self._every)
        bits = periods.working_bits(self._signs, self._every, prec + 8)
        rough = [periods.real_values(self._signs, k, CHOICE_BITS) for k in self._every]
        choices = []
        for v in range(1, len(self._signs)):
            y = [(row[v] / row[0]).real().bitprecision(self._bits) for row in rough]
            t = self._positive(y)
            weights = [a * b.real() for a, b in zip(y, self._images([t], self._bits)[0])]
            choices.append((t, self._basis * self._reduction([w / min(weights) for w in weights])))

        def entries(bits: int) -> list[Estimate]:
            found = []
            for (t, basis), y in zip(choices, self._quotients(bits)):
                scales = self._images([t], bits + 64)[0].real()
                gram = self._gram(basis, [x.value.real() * s for x, s in zip(y, scales)], bits + 64)
                relative = max(x.error - exponent(x.value) for x in y) + 3
                for j, k in ((j, k) for j in range(g) for k in range(g)):
                    size = (exponent(gram[j, j]) + exponent(gram[k, k])) / 2
                    x = Estimate(IMAGINARY * gram[min(j, k), max(j, k)], relative + size)
                    found.append(
                        ZERO if x.may_vanish and relative < -prec - 2 * GUARD_BITS - 2 else x
                    )
            return found

        with phase("Period matrices, to %s bits", prec):
            flat = settled(entries, prec, bits)
        return [flat[k : k + g * g] for k in range(0, len(flat), g * g)]
