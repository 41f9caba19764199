"""The methods of a newform on its periods and its abelian variety."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.complex_mpfr import ComplexField, ComplexNumber
from sage.rings.rational_field import QQ
from sage.schemes.generic.scheme import Scheme
from sage.schemes.hyperelliptic_curves.constructor import HyperellipticCurve

from ...linalg.sparse import Matrix
from ...periods.curve_search import genus_two_model
from ...periods.matrices import PeriodMatrices
from ...periods.shimura import Periods, Signs
from ...runtime.calls import public
from ..arguments import checked_bound, checked_precision
from .analytic import Analytic
from .lseries import LEAST_BITS


@public
class WithPeriods(Analytic):
    """The part of ``Newform`` that deals with its periods and its abelian variety."""

    @cached_property
    def _periods(self) -> Periods:
        if not self._eigenform.space.weight.is_two:
            raise ValueError(f"the periods are those of parallel weight 2, not {self.weight()}")
        return Periods(self._eigenform)

    def periods(self, embedding: Any = 0, prec: Any = 53) -> dict[Signs, ComplexNumber]:
        """
        Return the period Ω(e) for each tuple e of signs at the real places, in parallel weight 2.

        For a Hecke character χ with the signs e and the Gauss sum τ(χ), the number
        τ(χ̄) L(f ⊗ χ, 1)/Ω(e) lies in the field of f and χ, and is Galois equivariant. That fixes
        Ω(e) up to an element of the Hecke field, which is the same for each ``embedding`` and
        ``prec``. If r signs are -1, then Ω(e)/i^r is real. With a central character it is complex,
        and only its quotient by Ω(1, ..., 1) is real.

        The errors of the sums have proved bounds. See :doc:`periods` for the choice and the cost.

        EXAMPLES:

        These are the periods of the curve y² + y = x³ - x²::

            sage: HilbertNewforms(QQ, 11)[0].periods(prec=30)
            {(-1,): 2.9176332*I, (1,): 6.3460465}
            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: Omega = HilbertNewforms(F, 2*w + 5)[0].periods(prec=30)
            sage: Omega[1, 1] * Omega[-1, -1] / (Omega[1, -1] * Omega[-1, 1])
            1.0000000
        """
        prec, embedding = checked_precision(prec, LEAST_BITS), self._checked_embedding(embedding)
        periods, places = self._periods, self._field.places
        every = list(product((1, -1), repeat=len(places)))
        values = dict(zip(every, map(ComplexField(prec), periods.values(every, embedding, prec))))
        return dict(
            sorted(((tuple(e[k] for k in places), z) for e, z in values.items()), reverse=True)
        )

    def period_matrices(self, embedding: Any = 0, prec: Any = 53) -> list[Matrix]:
        """
        Return for each real place the period matrix Z of Oda's abelian variety, up to isogeny.

        That is C^g/(Z·Z^g + Z^g), where g is the degree of the Hecke field over QQ. Each Z is
        symmetric and purely imaginary, with a positive definite imaginary part. It is made of the
        quotients Ω(e)/Ω(1, ..., 1) at all the embeddings, where e is -1 at that place alone. So it
        does not depend on the ``embedding``. An entry is 0 if it is below 2^-prec of the diagonal.

        That these varieties come from one over the base field is Oda's conjecture.

        EXAMPLES::

            sage: Z, = HilbertNewforms(QQ, 23)[0].period_matrices(prec=30); Z
            [0.89038716*I 0.31600752*I]
            [0.31600752*I  1.2063947*I]
        """
        prec, g = checked_precision(prec, LEAST_BITS), self._eigenform.degree
        self._checked_embedding(embedding)
        found, ring = PeriodMatrices(self._periods).matrices(prec), ComplexField(prec)
        return [matrix(ring, g, g, list(map(ring, found[k]))) for k in self._field.places]

    def genus_two_curve(self, bound: Any = 2 * 10**11) -> Scheme:
        """
        Return a small model of a curve of genus 2 whose Jacobian has the L-function of the orbit.

        The form must have the weight 2, the trivial character and a quadratic Hecke field. Such a
        curve need not exist. It is sought from the periods, and for the Hecke field Q(√5) also in
        Brumer's family. That takes at most about ``bound`` steps, of which 10⁹ take a second. If
        it fails, a ``ValueError`` says how far it went, and whether a larger bound may help.

        The match is not proved. The point counts give the polynomial of a_𝔭 at each odd prime of
        norm up to 200 where the model and the form are good, and at 30 primes at least.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = HilbertNewforms(F, 3*w + 7)
            sage: C = f.genus_two_curve()
            sage: g, h = C.hyperelliptic_polynomials()
            sage: F.ideal((4*g + h^2).discriminant()) == 2^12 * f.level()^2, newform_of(C) == f
            (True, True)
        """
        form, bound = self._eigenform, checked_bound(bound)
        need = "the search needs the weight 2, the trivial character and a quadratic Hecke field"
        if not form.space.weight.is_two:
            raise ValueError(f"{need}, and the form has the weight {self.weight()}")
        if (order := form.character.order) > 1:
            raise ValueError(f"{need}, and the character of the form has the order {order}")
        if form.degree != 2:
            raise ValueError(f"{need}, and the Hecke field has the degree {form.degree}")
        F, element = self.base_field(), self._field.field.element
        names = ["X", "Y"] if F is not QQ and {"x", "y"} & set(F.variable_names()) else ["x", "y"]
        model = genus_two_model(form, self._periods, bound)
        g, h = (
            F[names[0]]([self._field.user_element(element(c)) for c in p.Vecrev()]) for p in model
        )
        return HyperellipticCurve(g, h, names=names)
