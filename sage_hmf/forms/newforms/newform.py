"""Newforms, with what is attached to them: L-functions, elliptic curves and other newforms."""

from __future__ import annotations

from functools import partial
from math import lcm, pi
from typing import Any

from sage.libs.pari import pari
from sage.modular.dirichlet import DirichletCharacter
from sage.rings.integer import Integer
from sage.schemes.elliptic_curves.constructor import EllipticCurve

from ...analytic.dirichlet import DirichletSeries
from ...calls import public
from ...elliptic.search import find_curve
from ...fields.characters import Character
from ...fields.field import Ideal, Prime
from ...fields.symmetries import Automorphism
from ...hecke.newforms.combinations import Combination
from ...hecke.newforms.congruences import shifted_polynomial
from ...hecke.newforms.elimination import elimination_bound
from ...hecke.operators import diamond, hecke, root_of_unity
from ...linalg.integers import Gen
from ...progress import counted
from ..arguments import checked_bound, checked_flag, checked_index, checked_precision, is_integer
from ..characters import CentralCharacter, of_dirichlet, own_character, root_of_order
from ..conditions import integral_polynomial, items
from ..plots import sato_tate_plot
from ..series.congruences import congruence_primes
from ..storage import reads
from . import relations, twists
from .artin import exotic_image
from .galois_orbit import GaloisOrbit
from .lseries import LEAST_BITS, LSeries
from .relations import Place


@public
class Newform(GaloisOrbit):
    """
    A Galois orbit of newforms over the base ring. Two are equal if they are the same orbit.

    ``f[n]`` is the eigenvalue of T_n, in the field ``hecke_eigenvalue_field()``.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f, = HilbertNewforms(F, 3*w + 7); f
        Hilbert newform 1 of dimension 2, level (7*w - 4) and weight (2, 2) over Number Field in w
        with defining polynomial x^2 - x - 1
        sage: f[4] == f[2]^2 - 4
        True
    """

    @staticmethod
    def _at(place: Place, name: str = "a") -> Newform:
        return Newform(place.kind, place.level, place.position, name, place.orbit)

    @property
    def _place(self) -> Place:
        return Place(self._type, self._level, self._position, self._orbit)

    def _diamond(self, ideal: Ideal) -> Gen:
        return self._value(diamond(ideal, self._type.character))

    def _euler_factor(self, prime: Prime) -> tuple[Gen, Gen]:
        """Return the trace and the determinant of Frobenius, on the invariants of inertia."""
        if self._level.valuation(prime):
            return self._polmod(prime**1), pari(0)
        determinant = self._diamond(prime**1) * prime.norm ** (self._type.weight.top - 1)
        return self._polmod(prime**1), determinant

    def frobenius_polynomial(self, p: Any, var: str = "x") -> Any:
        """
        Return x² - a_𝔭 x + χ(𝔭) N𝔭^(k₀-1) over the Hecke field, for a prime not dividing the level.

        It is the characteristic polynomial of Frobenius in the Galois representations of the form.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertNewforms(F, 2*w + 5)[0].frobenius_polynomial(2)
            x^2 + 3*x + 4
        """
        ideal = self._field.ideal(p, "p")
        if not ideal.is_prime() or ideal.divides(self._level):
            text = self._field.text(ideal)
            raise ValueError(f"p must be a prime that does not divide the level, unlike {text}")
        trace, determinant = map(self._number, self._euler_factor(ideal.primes[0]))
        return self.hecke_eigenvalue_field()[var]([determinant, -trace, 1])

    def congruence_primes(self, other: Any, bound: Any = 200) -> list[Any]:
        """
        Return the primes ℓ at which the form is congruent to a newform or an Eisenstein series.

        That means that some conjugates of the two have the same a_𝔭 modulo a prime above ℓ, at all
        𝔭 that divide neither ℓ nor the levels. No other ℓ has a congruence, by proof. Those in the
        list rest on the 𝔭 of norm at most ``bound``.

        EXAMPLES::

            sage: f, g, h = HilbertNewforms(QQ, 89)
            sage: f.congruence_primes(h), g.congruence_primes(h), f.congruence_primes(g)
            ([2], [5], [])
            sage: h.congruence_primes(HilbertModularForms(QQ, 89).eisenstein_series()[0])
            [11]
        """
        return congruence_primes(self, other, bound)

    def _combination_polynomial(self, combination: Combination, shift: int) -> Gen:
        return shifted_polynomial(self._orbit, combination, shift)

    def _prepare_systems(self, primes: list[Prime]) -> None:
        self._orbit.eigenvalues.prepare(map(hecke, primes))

    @property
    def _system(self) -> tuple[Any, Any]:
        return self._level, self

    def elimination_bound(self, polynomials: Any) -> Any:
        """
        Return a multiple B of each prime ℓ modulo which the form can meet some conditions.

        The conditions are a dict of items ``p: g``, each for g(a_𝔭) ≡ 0, and a scalar a stands for
        x - a. If one prime above ℓ divides all the g(a_𝔭), then ℓ divides B. That is proved. B is 0
        just when all the g(a_𝔭) are. Otherwise it divides their norms, and is mostly the product of
        those ℓ and no more. No Hecke field of high degree is built.

        The coefficients of g are integers of the base ring. If they lie in another number field, as
        the traces of a hyperelliptic curve may, then g stands for the product of its conjugates.

        EXAMPLES:

        A curve with a point of order 2 has an even trace, or ±(p + 1) where it is multiplicative::

            sage: f, = HilbertNewforms(QQ, 23)
            sage: allowed = lambda p: prod(x - a for a in [-p - 1, p + 1, *range(-4, 5, 2)])
            sage: f.elimination_bound({p: allowed(p) for p in (3, 5, 7)})
            55
        """
        conditions = [
            (n, integral_polynomial(self._type, g)) for n, g in items(self._field, polynomials)
        ]
        return Integer(
            elimination_bound(self._orbit, conditions, partial(self._systems, is_cheap=True))
        )

    def _root_number(self, embedding: Any) -> Any:
        """Return the argument over 2π of i^(Σk) χ(𝔡) w, which is a root of unity."""
        checked_index(embedding, self._dimension, "the embedding")
        value, order = self._atkin_lehner_value(self._level), self._character.order
        if order > 1:
            value *= self._diamond(self._level.field.different)
        if (value := value.lift().simplify()) not in (1, -1):
            value = self._embedding(embedding)(value, 64)
        turns = lcm(4, 2 * order)
        quarters = sum(self._type.weight.entries) * turns // 4
        return Integer((round(float(value.arg()) * turns / (2 * pi)) + quarters) % turns) / turns

    def root_number(self, embedding: Any = 0) -> Any:
        """
        Return the ε with Λ(f, s) = ε Λ(f̄, k₀ - s), from the Atkin–Lehner operators.

        With a trivial central character it is ±1, for all the embeddings alike. Otherwise it is a
        root of unity, in a cyclotomic field with its usual embedding. With a character of conductor
        other than (1) it is a complex number of absolute value 1, which is found numerically from
        the functional equation: ``lseries(embedding, prec).sign()`` has it to any precision.

        EXAMPLES::

            sage: [f.root_number() for f in HilbertNewforms(QQ, 37)]
            [-1, 1]
        """
        if self._character.is_ramified:
            return self.lseries(embedding).sign()
        turn = self._root_number(embedding)
        return root_of_order(turn.denominator()) ** turn.numerator()

    def lseries(self, embedding: Any = 0, prec: Any = 53) -> LSeries:
        """
        Return the L-function at an embedding of the Hecke field, for values with ``prec`` bits.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: L = HilbertNewforms(F, 3*w + 13)[0].lseries(prec=30)
            sage: L.analytic_rank(), L.derivative(1).real()
            (1, 0.6578148...)
        """
        prec, embed = checked_precision(prec, LEAST_BITS), self._embedding(embedding)
        turn = None if self._character.is_ramified else self._root_number(embedding)

        def factor(prime: Prime, bits: int) -> tuple[Gen, Gen]:
            trace, determinant = self._euler_factor(prime)
            return embed(trace, bits), embed(determinant, bits)

        invariants = turn, self._character.order == 1
        series = DirichletSeries(self._level, self._type.weight, self._prepare, factor, *invariants)
        return LSeries(self, int(embedding), prec, series)

    def plot_sato_tate(self, bound: Any = 1000, embedding: Any = 0, bins: Any = 20) -> Any:
        """
        Return a histogram of the a_𝔭 / N𝔭^((k₀-1)/2) at the good primes of norm up to ``bound``.

        It shows the semicircle of Sato and Tate too, which holds unless the form has CM. With a
        central character, each a_𝔭 is divided by a square root of χ(𝔭).

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].plot_sato_tate(100)
            Graphics object consisting of 2 graphics primitives
        """
        embed, primes = self._embedding(embedding), self._level.field.primes_up_to
        good = [p for p in primes(checked_bound(bound)) if not self._level.valuation(p)]
        if not good or not (is_integer(bins) and bins > 0):
            raise ValueError(
                "a histogram needs a good prime within the bound, and at least one bin"
            )
        factors = map(self._euler_factor, counted(good, "Eigenvalues"))
        values = [float((embed(a, 53) / embed(d, 53).sqrt()).real()) for a, d in factors]
        return sato_tate_plot(values, int(bins))

    def _twisting_character(self, chi: Any) -> Character:
        field = self._field
        if isinstance(chi, CentralCharacter):
            return own_character(field, chi)
        if isinstance(chi, DirichletCharacter):
            if chi.order() > 2:
                return of_dirichlet(field.field, chi)
            chi = chi.conductor() * (1 if chi.is_even() else -1)
        if (d := field.element(chi, "chi")) == 0:
            raise ValueError("chi must not be zero")
        return twists.quadratic_character(field.field, d)

    def twist(self, chi: Any, embedding: Any = 0) -> Newform:
        """
        Return the newform with the eigenvalues χ(𝔭) a_𝔭 at almost all 𝔭. The result is proved.

        The character ``chi`` is one of :func:`hecke_characters`; a Dirichlet character, which is
        taken at the norm; or an element d of the field, which stands for that of F(√d). Its square
        multiplies the central character. The newforms of the twisted level are computed.

        If its order is above 2, the conjugates of the form can have their twists in different
        orbits. The result is that of the form at the ``embedding``.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, g, _ = HilbertNewforms(F, 17*w - 8)
            sage: f.twist(w * (w + 4)) == g
            True
            sage: f, = HilbertNewforms(QQ, 11)
            sage: f.twist(-3).level()
            99
            sage: psi = hecke_characters(QQ, 5)[2]
            sage: g = f.twist(psi)
            sage: g.level(), g.character() == psi^2, f in [g.twist(~psi, j) for j in (0, 1)]
            (275, True, True)
        """
        psi = self._twisting_character(chi)
        return self._twist(psi, checked_index(embedding, self._dimension, "the embedding"))

    def _twist(self, psi: Character, embedding: int = 0) -> Newform:
        own = self._character
        if psi.order <= 2:
            return self._at(twists.quadratic_twist(self._place, psi), self._name)
        embed = self._embedding(embedding)
        if own.order > 2:  # the orbit may have conjugate characters
            angle = float(embed(self._value(root_of_unity(own)), 64).arg())
            own **= round(angle * own.order / (2 * pi))
        place = twists.twist(self._place, own, psi, lambda p, bits: embed(self._polmod(p**1), bits))
        return self._at(place, self._name)

    def galois_conjugate(self, sigma: Any) -> Newform:
        """
        Return the newform with the eigenvalue a_n at σ(n), for an automorphism σ of the base field.

        Its level is σ(N), and its weight and character move along. The result is proved.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = HilbertNewforms(F, 2*w + 5)
            sage: f.galois_conjugate(F.hom([1 - w])).level() == F.ideal(7 - 2*w)
            True
        """
        automorphism = Automorphism(self._level.field, self._field.automorphism(sigma))
        return self._at(relations.conjugate(self._place, automorphism), self._name)

    def has_cm(self) -> bool:
        """
        Return whether the form is its own twist by a character that is not trivial. This is proved.

        That is to say that it is induced from a quadratic extension. The extension is a CM field,
        except perhaps in parallel weight one.

        EXAMPLES::

            sage: [HilbertNewforms(QQ, N)[0].has_cm() for N in (27, 37)]
            [True, False]
        """
        return twists.has_cm(self._place)

    def projective_image(self) -> str:
        """
        Return ``'dihedral'``, ``'A4'``, ``'S4'`` or ``'A5'``, for a form of parallel weight one.

        That is the image in PGL₂(C) of its Artin representation. The answer is proved, except for
        ``'A4'`` where the Hecke field contains √5. That rests on 200 primes with no Frobenius of
        order 5, and can only happen if 5 divides the order of the character.

        EXAMPLES::

            sage: f, = HilbertNewforms(QQ, 23, 1, character=DirichletGroup(23).0^11)
            sage: f.projective_image()
            'dihedral'
        """
        if self._type.weight.top > 1:
            raise ValueError(
                f"the image is finite in parallel weight one only, not {self.weight()}"
            )
        if self.has_cm():
            return "dihedral"
        return exotic_image(self._level, self._presentation.polynomial, self._euler_factor)

    def is_base_change(self) -> bool:
        """
        Return whether the form is the lift of a form over a proper subfield, of any character.

        The answer is proved, with one exception: a lift from a subfield over which the field has no
        automorphism, such as Q under a cubic field that is not Galois, rests on equal eigenvalues
        other than 0 at 20 pairs of primes.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [HilbertNewforms(F, N)[0].is_base_change() for N in (7, 2*w + 5)]
            [True, False]
        """
        return relations.is_base_change(self._place)

    def elliptic_curve(self, bound: Any = 10**11, proof: bool = False) -> Any:
        """
        Return an elliptic curve for a rational newform of weight 2 with trivial character.

        The search takes at most about ``bound`` steps, which by default is a minute or two. If it
        fails, a ``ValueError`` says how far it went. The curve has the level as its conductor, and
        the eigenvalues as its traces of Frobenius at least at the primes of norm up to 200.

        With ``proof`` the match is proved, as for :func:`newform_of`, or else an error says what is
        missing.

        EXAMPLES::

            sage: F.<w> = NumberField(x^3 - x^2 - 7*x + 1)
            sage: f = HilbertNewforms(F, w - 1)[0]
            sage: f.elliptic_curve(proof=True).conductor() == f.level()
            True
        """
        bound, weight, proof = checked_bound(bound), self._type.weight, checked_flag(proof, "proof")
        if not weight.is_two or self._orbit.dimension > 1 or self._character.order > 1:
            raise ValueError(
                "only a newform of weight 2, with rational eigenvalues and trivial character, has"
                " an elliptic curve"
            )
        found = find_curve(self._level, lambda p: int(self._polmod(p**1).lift().simplify()), bound)
        E = EllipticCurve(self.base_field(), list(map(self._field.user_element, found)))
        if proof and self != self._at(relations.of_curve(E, proof)):
            raise ArithmeticError(f"{E} has the first eigenvalues of the form, but is another's")
        return E


reads("newform")(Newform._restored)
