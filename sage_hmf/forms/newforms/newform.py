"""Newforms, with what is attached to them: L-functions, elliptic curves and other newforms."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_element import Polynomial
from sage.schemes.elliptic_curves.constructor import EllipticCurve
from sage.schemes.elliptic_curves.ell_generic import EllipticCurve_generic
from sage.structure.element import RingElement

from ...eigenforms import artin, relations
from ...eigenforms.newform import NewEigenform
from ...elliptic.modularity import reason_for_modularity
from ...elliptic.search import find_curve
from ...elliptic.weierstrass import curve
from ...fields.prime_tables import prime_table
from ...fields.symmetries import Automorphism
from ...fields.value_fields import value_field
from ...fields.weights import NO_NUMBER_FIELD, NO_REPRESENTATION
from ...galois.algebra import congruence_number, cusp_ring
from ...galois.elimination import elimination_bound
from ...hecke.operators import hecke, root_of_unity
from ...linalg.integers import Array, X
from ...runtime.calls import public
from ...runtime.limits import Unsupported
from ...runtime.progress import counted
from ...spaces.operators import with_root
from ..arguments import (
    checked_bound,
    checked_flag,
    checked_prime,
    is_integer,
    level_divisor,
    naive_index,
)
from ..base_field import BaseField, IdealLike, UserIdeal, base_field
from ..characters import (
    CentralCharacter,
    NewformCharacter,
)
from ..display import sato_tate_plot
from ..doubts import tell_doubt
from ..storage import reads, saved
from .galois import GaloisRepresentation
from .local_component import LocalComponent
from .periods import WithPeriods
from .reductions import Reduction
from .saving import restored_eigenform, saved_eigenform

NICKNAMES = {"CM": "with CM", "twist": "by twisting"}


@public
class Newform(WithPeriods):
    """
    A Galois orbit of newforms over the base ring. Two are equal if they are the same orbit.

    ``f[n]`` is the eigenvalue of T_n, in the field ``hecke_eigenvalue_field()``. In mixed parity it
    needs a square root too: see :meth:`hecke_eigenvalue`.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f, = HilbertNewforms(F, 3*w + 7); f
        Hilbert newform 1 of dimension 2, level (7*w - 4) and weight (2, 2) over Number Field in w
        with defining polynomial x^2 - x - 1
        sage: f[4] == f[2]^2 - 4
        True
    """

    _eigenform: NewEigenform

    def __init__(
        self,
        field: BaseField,
        eigenform: NewEigenform,
        name: str = "a",
        lmfdb_label: str | None = None,
    ) -> None:
        """The ``lmfdb_label`` of a form from a file is ``""`` if the file has none."""
        super().__init__(field, eigenform)
        self._name, self._lmfdb_label = name, lmfdb_label

    def _sibling(self, eigenform: NewEigenform) -> Newform:
        return Newform(self._field, eigenform, self._name)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Newform):
            return NotImplemented
        return self._field is other._field and self._eigenform == other._eigenform

    def __hash__(self) -> int:
        return hash(self._eigenform)

    def __reduce__(self) -> tuple[Any, ...]:
        data = saved_eigenform(self._field, self._eigenform) | self._kind.arguments()
        return saved("newform", name=self._name, lmfdb_label=self._lmfdb_label, **data)

    def _repr_(self) -> str:
        form = self._eigenform
        name = NICKNAMES[form.nickname] if form.nickname else form.position + 1
        return (
            f"Hilbert newform {name} of dimension {form.dimension},"
            f" {self._kind.text(self._field.text(form.space.level))} over {self.base_field()}"
        ) + f" (from the LMFDB's {self._lmfdb_label})" * bool(self._lmfdb_label)

    def _latex_(self) -> str:
        weight, level = self._kind.latex(), self._field.latex(self._eigenform.space.level)
        space = rf"S_{{{weight}}}\left({latex(self.base_field())}, {level}\right)"
        form = self._eigenform
        name = rf"\mathrm{{{form.nickname}}}" if form.nickname else form.position + 1
        return rf"f_{{{name}}} \in {space}"

    def label(self) -> str:
        """
        Return a label that is the same in every run and release, however the field is presented.

        It names the field, the level, the weight unless that is 2, the character unless that is
        trivial, and the orbit. It looks like a label of the LMFDB, **but there it often names
        another form**: see :doc:`newforms`. So for a form from a file of the LMFDB it warns, unless
        it equals :meth:`lmfdb_label`.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: [f.label() for f in HilbertNewforms(F, 3*w + 14)]
            ['2.2.5.1-229.1-a', '2.2.5.1-229.1-b']
            sage: HilbertNewforms(F, w + 3, (2, 6))[0].label()
            '2.2.5.1-11.1-k2.6-a'
        """
        if (label := self._eigenform.label) != self._lmfdb_label and self._lmfdb_label is not None:
            theirs = f"is {self._lmfdb_label}" if self._lmfdb_label else "is not in its file"
            warnings.warn(
                f"{label} is the label of sage_hmf, which in the LMFDB may name another form; the"
                f" LMFDB's label of this form {theirs}: see lmfdb_label()",
                stacklevel=3,
            )
        return label

    def lmfdb_label(self) -> str | None:
        """
        Return the label of the LMFDB's file from which :func:`newform_of` made this form.

        It is read from the name of the file or from a comment at its start, and must fit the field
        and the norm of the level. For any other form the result is ``None``.

        EXAMPLES::

            sage: from pathlib import Path
            sage: path = Path(tmp_dir()) / '2.2.5.1-31.1-a.sage'
            sage: _ = path.write_text('''g = P([-1, -1, 1])
            ....: NN = ZF.ideal([31, 31, 5*w - 2])
            ....: primes_array = [[4, 2, 2], [5, 5, -2*w + 1]]
            ....: heckePol = x
            ....: hecke_eigenvalues_array = [-3, -2]''')
            sage: newform_of(path).lmfdb_label()
            '2.2.5.1-31.1-a'
        """
        return self._lmfdb_label or None

    def character(self) -> CentralCharacter:
        """
        Return the central character. Values other than ±1 lie in the Hecke field.

        If no character was selected, the forms of the orbit can have conjugate characters. Then the
        result equals the first of these in the list of :func:`central_characters`.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - 3)
            sage: f, = HilbertNewforms(F, w, 3)
            sage: chi = f.character()
            sage: chi(w + 1), f[2] == f[w + 1]^2 - 2^2 * chi(w + 1)
            (-1, True)
        """
        character = self._eigenform.character
        if character.order <= 2:
            return CentralCharacter(self._field, character)
        return NewformCharacter(self._field, character, self, self._root_of_unity)

    def _root_of_unity(self) -> RingElement:
        """Return the value that stands for exp(2πi/order) among those of the character."""
        form = self._eigenform
        if form.character.is_ramified:  # which needs no Hecke field
            return form.space.numbers.of_polmod(value_field(form.space.weight, form.character).root)
        return self._hecke_field(form.eigenvalue(root_of_unity(form.character)))

    def dimension(self) -> Integer:
        """
        Return the number of forms in the orbit: the degree of the Hecke field over the base ring.

        EXAMPLES::

            sage: [f.dimension() for f in HilbertNewforms(QQ, 389)]
            [1, 2, 3, 6, 20]
        """
        return Integer(self._eigenform.dimension)

    def hecke_polynomial(self, n: IdealLike, var: str = "x") -> Polynomial:
        """
        Return the characteristic polynomial of a_n on the orbit, without building the Hecke field.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].hecke_polynomial(2)
            x^2 + x - 1
        """
        coefficients = self._eigenform.orbit.hecke_polynomial(ideal := self._field.ideal(n, "n"))
        return with_root(self._kind, self._kind.polynomial(coefficients, var), ideal)

    def hecke_eigenvalue(self, n: IdealLike, naive: bool = False) -> RingElement:
        """
        Return ``f[n]``, or with ``naive`` that over ∏ n_i^((k₀ - k_i)/2), for an element n ≫ 0.

        The naive eigenvalues lie in the Hecke field, and depend on the generator of the ideal. In
        mixed parity ``f[n]`` lies in that field with one square root. The latter field is embedded
        in C, and the value is that of the form at its embedding 0.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: chi, = central_characters(F, (2, 5), modulus=4)
            sage: f, = HilbertNewforms(F, 4, (2, 5), character=chi)
            sage: f.hecke_eigenvalue(w + 2, naive=True)^2
            -132*c - 120
            sage: abs(CC(f[w + 2]))
            29.6719686695...
        """
        if not checked_flag(naive, "naive"):
            return self[n]
        x, form = naive_index(self._field, n), self._eigenform
        factor = self._kind.naive_factor(x).value.lift().subst(X, form.base_generator())
        return self._number(form.coefficient(self._field.field.ideal(x)) * factor)

    def hecke_eigenvalue_field(self) -> NumberField:
        """
        Return the field that the eigenvalues generate: the base ring or an extension of it.

        Over QQ its polynomial is reduced up to degree 30. In mixed parity it is the field of the
        naive eigenvalues.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].hecke_eigenvalue_field()
            Number Field in a with defining polynomial x^2 - x - 1
        """
        return self._hecke_field.field

    def hecke_eigenvalues(self, bound: Any) -> dict[UserIdeal, RingElement]:
        """
        Return the eigenvalues at the primes of norm at most ``bound``, bad ones included.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].hecke_eigenvalues(13)
            {2: -2, 3: -1, 5: 1, 7: -2, 11: 1, 13: 4}
        """
        form, primes = self._eigenform, self._field.field.primes_up_to(checked_bound(bound))
        form.prepare(primes)
        return {
            self._field.user_ideal(p.ideal): self._at_ideal(form.eigenvalue(hecke(p)), p.ideal)
            for p in counted(primes, "Eigenvalues")
        }

    def eigenvalue_array(self, bound: Any, embedding: Any = None) -> tuple[Array, Array]:
        """
        Return NumPy arrays of the norms of the primes up to ``bound``, and the traces of their a_𝔭.

        The primes are in order, bad ones included, and no ideal is made. The traces go down to Q.
        They are exact, and are Python's integers if they exceed 64 bits. With an ``embedding`` of
        the Hecke field, numbered as for ``lseries``, the second array has the values of the a_𝔭
        instead. They are doubles, and complex unless the Hecke field is real. Mixed parity needs an
        embedding.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = HilbertNewforms(F, 3*w + 7)
            sage: norms, traces = f.eigenvalue_array(10^5)
            sage: len(norms), norms[:5].tolist(), traces[:5].tolist()
            (9590, [4, 5, 9, 11, 11], [-2, -1, -5, 0, -1])
            sage: norms, values = f.eigenvalue_array(10^5, embedding=0)
            sage: round(float((values^2r / norms).mean()), 1)  # the variance of Sato and Tate
            1.0
        """
        form, table = self._eigenform, prime_table(self._field.field)
        index = None if embedding is None else self._checked_embedding(embedding)
        if index is None:
            self._kind.weight.require_one_parity("traces", f"{NO_NUMBER_FIELD}; give an embedding")
        count = table.count(bound := checked_bound(bound))
        values = form.traces_up_to(bound) if index is None else form.values_up_to(bound, index)
        return table.norms[:count].copy(), values

    def reductions(self, ell: Any, distinct: bool = False) -> list[Reduction]:
        """
        Return the system of eigenvalues modulo each prime above ``ell`` of the Hecke field.

        Two primes can give the same system, where the eigenvalues generate a smaller order. In a
        field of degree several hundred, a highly ramified ``ell`` such as 2 can take very long.

        With ``distinct`` each system comes once, up to conjugacy, over the field that its values
        generate. That is fast in any degree. Two systems count as one if they agree at the first 40
        primes and those of the level. So the list rests on those primes.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = HilbertNewforms(F, 3*w + 7)
            sage: sorted(r[2] for r in f.reductions(31))
            [5, 24]
            sage: g = HilbertNewforms(QQ, 257)[1]
            sage: len(g.reductions(2)), len(g.reductions(2, distinct=True))
            (4, 3)
        """
        self._kind.weight.require_one_parity("reductions modulo a prime", NO_NUMBER_FIELD)
        systems = self._eigenform.reductions(checked_prime(ell), checked_flag(distinct, "distinct"))
        return [Reduction(self, k, system, bool(distinct)) for k, system in enumerate(systems)]

    @cached_property
    def _representation(self) -> GaloisRepresentation:
        return GaloisRepresentation(self)

    def galois_representation(self) -> GaloisRepresentation:
        """
        Return the ℓ-adic representations of the form, which know their exceptional primes.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].galois_representation().exceptional_primes()
            [5]
        """
        self._kind.weight.require_one_parity("Galois representation", NO_REPRESENTATION)
        return self._representation

    def atkin_lehner_eigenvalue(self, q: IdealLike = None) -> RingElement:
        """
        Return the eigenvalue of W at the primes dividing ``q``, by default the whole level.

        It is the sign ±1 on GL_2 where the central character is trivial. In general it is a square
        root of the central character at that part of the level, in the Hecke field. If k₀ is odd,
        its square is that value times the norm of this part. There is none at a prime of the
        conductor of the character.

        It does not depend on the algebra that gave the form. At a prime of the discriminant of
        that, the geometric involution has the opposite sign.

        EXAMPLES::

            sage: f, = HilbertNewforms(QQ, 14)
            sage: f.atkin_lehner_eigenvalue(2), f.atkin_lehner_eigenvalue(7)
            (1, -1)
        """
        space = self._eigenform.space
        ideal = level_divisor(self._field, q, space.level, space.conductor)
        value = self._eigenform.atkin_lehner_eigenvalue(ideal)
        if space.weight.is_mixed:
            return self._at_ideal(value, space.level / space.level.prime_to(ideal))
        return Integer(1 if value == 1 else -1) if value in (1, -1) else self._hecke_field(value)

    def frobenius_polynomial(self, p: IdealLike, var: str = "x") -> Polynomial:
        """
        Return x² - a_𝔭 x + χ(𝔭) N𝔭^(k₀-1) over the Hecke field, for a prime not dividing the level.

        It is the characteristic polynomial of Frobenius in the Galois representations of the form.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertNewforms(F, 2*w + 5)[0].frobenius_polynomial(2)
            x^2 + 3*x + 4
        """
        self._kind.weight.require_one_parity("Frobenius polynomials", NO_REPRESENTATION)
        ideal = self._field.ideal(p, "p")
        if not ideal.is_prime() or ideal.divides(self._eigenform.space.level):
            text = self._field.text(ideal)
            raise ValueError(f"p must be a prime that does not divide the level, unlike {text}")
        trace, determinant = map(self._number, self._eigenform.frobenius(ideal.primes[0]))
        return self.hecke_eigenvalue_field()[var]([determinant, -trace, 1])

    def congruence_primes(self, other: Any, bound: Any = 200) -> list[Integer]:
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
        return self._congruence_primes(other, bound)

    def congruence_number(self, proof: bool = False) -> Integer:
        """
        Return the index of the Hecke algebra T in eT + (1 - e)T, where e projects on the orbit.

        T acts on all the cusp forms of the level and weight, old ones too. They have the character
        of the form if that is ramified, and else all the unramified ones. So ℓ divides the number
        just if the form is congruent modulo a prime above ℓ to another of them, at all the T_n.

        The orbits of a space share T, whose proof is that of ``hecke_algebra``. Where that is
        missing, a warning names the primes whose powers in the number may be too large, or with
        ``proof`` an error. That no other prime divides the number is always proved.

        EXAMPLES::

            sage: [f.congruence_number() for f in HilbertNewforms(QQ, 89)]
            [2, 5, 10]
        """
        self._kind.weight.require_one_parity("congruence numbers", NO_NUMBER_FIELD)
        number, doubt = congruence_number(self._eigenform, proof := checked_flag(proof, "proof"))
        tell_doubt("the congruence number", cusp_ring(self._eigenform), doubt, proof)
        return Integer(number)

    def elimination_bound(self, polynomials: Any) -> Integer:
        """
        Return a multiple B of each prime ℓ modulo which the form can meet some conditions.

        The conditions are a dict of items ``p: g``, each for g(a_𝔭) ≡ 0, and a scalar a stands for
        x - a. If one prime above ℓ divides all the g(a_𝔭), then ℓ divides B. That is proved. B is 0
        just when all the g(a_𝔭) are. Otherwise it divides their norms, and is mostly the product of
        those ℓ and no more. No Hecke field of high degree is built.

        The coefficients of g are integers of the base ring. If they lie in another number field, as
        the traces of a hyperelliptic curve may, then g stands for the product of its conjugates.

        An item ``p: dict(inertial_order=n)`` asks for a congruence with a representation on which
        inertia at 𝔭 has the order n, or one of a list of orders, counted as by
        :meth:`local_component`. It keeps the ℓ under 𝔭, and an ℓ of which the quotient of the two
        orders is a power. It holds exactly if they are equal.

        A list of such dicts is a case split. Then ℓ divides B if one prime above it meets all the
        conditions of some dict, and B is 0 just when one of them holds exactly.

        EXAMPLES:

        A curve with a point of order 2 has an even trace, or ±(p + 1) where it is multiplicative::

            sage: f, = HilbertNewforms(QQ, 23)
            sage: allowed = lambda p: prod(x - a for a in [-p - 1, p + 1, *range(-4, 5, 2)])
            sage: f.elimination_bound({p: allowed(p) for p in (3, 5, 7)})
            55

        Two cases, of which the second has additive reduction at 23::

            sage: f.elimination_bound([{2: 3, 3: 4}, {23: dict(inertial_order=[3, 6])}])
            759
        """
        self._kind.weight.require_one_parity("congruences", NO_REPRESENTATION)
        return Integer(elimination_bound(self._eigenform, self._kind.alternatives(polynomials)))

    def plot_sato_tate(self, bound: Any = 1000, embedding: Any = 0, bins: Any = 20) -> Any:
        """
        Return a histogram of the a_𝔭 / N𝔭^((k₀-1)/2) at the good primes of norm up to ``bound``.

        It shows the semicircle of Sato and Tate too, which holds unless the form has CM. With a
        central character, each a_𝔭 is divided by a square root of χ(𝔭).

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].plot_sato_tate(100)
            Graphics object consisting of 2 graphics primitives
        """
        form, primes = self._eigenform, self._field.field.primes_up_to(checked_bound(bound))
        embed = form.embeddings[self._checked_embedding(embedding)]
        good = [p for p in primes if not form.space.level.valuation(p)]
        if not good or not (is_integer(bins) and bins > 0):
            raise ValueError(
                "a histogram needs a good prime within the bound, and at least one bin"
            )
        form.prepare(good)
        factors = map(form.frobenius, counted(good, "Eigenvalues"))
        values = [float((embed(a, 53) / embed(d, 53).sqrt()).real()) for a, d in factors]
        return sato_tate_plot(values, int(bins))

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
        automorphism = Automorphism(self._field.field, self._field.automorphism(sigma))
        return self._sibling(relations.conjugate(self._eigenform, automorphism))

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
        if self._kind.weight.top > 1:
            raise ValueError(
                f"the image is finite in parallel weight one only, not {self.weight()}"
            )
        return artin.projective_image(self._eigenform)

    def local_component(self, p: IdealLike) -> LocalComponent:
        """
        Return the component at a prime of the automorphic representation of the form.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: pi = HilbertNewforms(F, 8)[0].local_component(2)
            sage: pi.species(), pi.conductor(), pi.is_primitive(), pi.inertial_order()
            ('Supercuspidal', 3, True, 24)
        """
        return LocalComponent(self, p)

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
        return relations.is_base_change(self._eigenform)

    def elliptic_curve(self, bound: Any = 10**11, proof: bool = False) -> EllipticCurve_generic:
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
        form, bound, proof = self._eigenform, checked_bound(bound), checked_flag(proof, "proof")
        if not form.space.weight.is_two or form.orbit.dimension > 1 or form.character.order > 1:
            raise ValueError(
                "only a newform of weight 2, with rational eigenvalues and trivial character, has"
                " an elliptic curve"
            )
        found = find_curve(
            form.space.level, lambda p: int(form.coefficient(p.ideal).lift().simplify()), bound
        )
        E = EllipticCurve(self.base_field(), list(map(self._field.user_element, found)))
        if proof and self != newform_of_curve(E, proof):
            raise ArithmeticError(f"{E} has the first eigenvalues of the form, but is another's")
        return E


def newform_of_curve(E: EllipticCurve_generic, proof: bool) -> Newform:
    """Return the newform of one of Sage's curves. With ``proof``, it must be proved modular."""
    user = base_field(E.base_ring())
    model = curve(user.field, *(user.element(c, "E") for c in E.c_invariants()))
    if proof and not reason_for_modularity(user.field, model):
        raise Unsupported(
            f"no proof that {E} is modular: that needs E[3], E[5] or E[7] to be absolutely"
            " irreducible over the field with those roots of unity, or E[5] to be irreducible and"
            " √5 outside the field, or complex multiplication; none of these was shown"
        )
    return Newform(user, relations.of_curve(user.field, model))


@reads("newform")
def _read(F: NumberField, name: str, lmfdb_label: str | None = None, **data: Any) -> Newform:
    return Newform(base_field(F), restored_eigenform(base_field(F), **data), name, lmfdb_label)
