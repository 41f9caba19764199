"""The methods of a newform on its twists: by any character, inner ones, the minimal one, and CM."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

from sage.categories.map import Map
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import RingElement

from ...eigenforms import inner, twists
from ...eigenforms.eigenvalue_field import EigenvalueField
from ...eigenforms.minimal import minimal_twist
from ...eigenforms.newform import NewEigenform
from ...fields.characters import Character
from ...linalg.integers import Gen
from ...runtime.calls import public
from ..arguments import checked_index
from ..characters import CentralCharacter, NewformCharacter, twisting_character
from ..series.fourier_series import FourierSeries
from ..storage import reads, saved


class InnerCharacter(NewformCharacter):
    """The character of an inner twist of a form, with its values in the Hecke field."""

    def __init__(self, form: Twistable, character: Character) -> None:
        super().__init__(form._field, character, form, self._root_of_unity)

    def _root_of_unity(self) -> RingElement:
        form = self._source._eigenform
        sign, S = inner.signed_diamond(form, self._character, 1)
        return sign * self._source._number(form.eigenvalue(S))

    def __reduce__(self) -> tuple[Any, ...]:
        character = CentralCharacter(self._field, self._character)
        return saved("inner character", form=self._source, character=character)


@reads("inner character")
def _read(form: Twistable, character: CentralCharacter) -> InnerCharacter:
    return InnerCharacter(form, character._character)


@public
class Twistable(FourierSeries):
    """The part of ``Newform`` that deals with its Hecke field and its twists."""

    _eigenform: NewEigenform
    _name: str

    def _sibling(self, eigenform: NewEigenform) -> Any:
        """Return another newform over the same field."""
        raise NotImplementedError

    @cached_property
    def _hecke_field(self) -> EigenvalueField:
        form = self._eigenform
        return EigenvalueField(form.space.numbers, form.polynomial, form.base_generator, self._name)

    def _number(self, polmod: Gen) -> RingElement:
        return self._hecke_field(polmod)

    def _checked_embedding(self, embedding: Any) -> int:
        return checked_index(embedding, self._eigenform.dimension, "the embedding")

    def twist(self, chi: Any, embedding: Any = 0) -> Self:
        """
        Return the newform with the eigenvalues χ(𝔭) a_𝔭 at almost all 𝔭. The result is proved.

        The character ``chi`` is one of :func:`hecke_characters`; a Dirichlet character, which is
        taken at the norm; or an element d of the field, which stands for that of F(√d). Its square
        multiplies the central character.

        If its order is above 2, the conjugates of the form can have their twists in different
        orbits. The result is that of the form at the ``embedding``.

        The conductors determine the level, unless χ may lower it at some prime. Only then are other
        spaces computed. The space of the twist itself is computed for its label, for a comparison
        with its newforms, and for an Atkin–Lehner eigenvalue at a prime that divides the conductor
        of χ less often than the level of the form. If that space is large, the twist prints with
        no number.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, g, _ = HilbertNewforms(F, 17*w - 8)
            sage: f.twist(w * (w + 4)) == g
            True
            sage: f, = HilbertNewforms(F, 2*w + 5)
            sage: g = f.twist(-19)
            sage: g.level().norm(), f[2], g[2], g.root_number(), g.twist(-19) == f
            (4039951, -3, -3, -1, True)
            sage: f, = HilbertNewforms(QQ, 11)
            sage: psi = hecke_characters(QQ, 5)[2]
            sage: g = f.twist(psi)
            sage: g.level(), g.character() == psi^2, f in [g.twist(~psi, j) for j in (0, 1)]
            (275, True, True)
        """
        psi, embedding = twisting_character(self._field, chi), self._checked_embedding(embedding)
        return self._sibling(twists.twist(self._eigenform, psi, embedding))

    def inner_twists(self) -> list[tuple[Map, CentralCharacter]]:
        """
        Return the pairs (σ, χ) with σ(a_𝔭) = χ(𝔭) a_𝔭 at each 𝔭 outside the conductor of χ.

        Here σ is an automorphism of the Hecke field over QQ, which may move the base ring. The
        Hecke character χ is primitive, and has its values in that field. The pairs are sorted by χ,
        and the first is the identity. A form with CM has each σ twice, or four times if it is
        induced from three fields. The list is proved to be right and complete. In mixed parity σ
        acts on the naive eigenvalues.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: f, = (f for f in HilbertNewforms(F, 7*w + 10) if f.dimension() == 2)
            sage: _, (sigma, chi) = f.inner_twists()
            sage: chi.order(), chi.conductor().norm()
            (2, 11)
            sage: all(sigma(f[p]) == chi(p) * f[p] for p in F.primes_of_bounded_norm(50))
            True
        """
        form = self._eigenform

        def pair(eta: Character) -> tuple[Map, CentralCharacter]:
            sigma = self._hecke_field.automorphism(*inner.automorphism(form, eta))
            if eta.order <= 2:
                return sigma, CentralCharacter(self._field, eta)
            return sigma, InnerCharacter(self, eta)

        return list(map(pair, twists.inner_characters(form)))

    def minimal_twist(self) -> tuple[Self, CentralCharacter]:
        """
        Return a pair (g, χ) with ``g == f.twist(χ)``, where the level of g has the least norm.

        The twist is that of the form at the embedding 0, and χ ranges over all the Hecke characters
        of finite order. So g can have another central character. Units obstruct local characters,
        so its level need not be minimal at each prime, nor divide that of the form. If no twist
        has a smaller norm, the pair is the form with the trivial character. The result is proved.

        The newforms of the possible lower levels are computed. If χ ramifies outside the level,
        so are those of the level times the square of that part of its conductor.

        EXAMPLES::

            sage: g, chi = HilbertNewforms(QQ, 99)[3].minimal_twist()
            sage: g.level(), chi.conductor()
            (11, 3)
            sage: f = HilbertNewforms(QQ, 169)[0]
            sage: g, chi = f.minimal_twist()
            sage: g.level(), g.character().order(), g == f.twist(chi)
            (13, 6, True)
        """
        form, psi = minimal_twist(self._eigenform)
        minimal = self if form is self._eigenform else self._sibling(form)
        return minimal, CentralCharacter(self._field, psi)

    def has_cm(self) -> bool:
        """
        Return whether the form is its own twist by a character that is not trivial. This is proved.

        That is to say that it is induced from a quadratic extension. The extension is a CM field,
        except perhaps in parallel weight one.

        EXAMPLES::

            sage: [HilbertNewforms(QQ, N)[0].has_cm() for N in (27, 37)]
            [True, False]
        """
        return twists.has_cm(self._eigenform)

    def cm_field(self) -> NumberField:
        """
        Return the quadratic extension F(√d) from which the form is induced. This is proved.

        Its generator is called ``z``, or ``zz`` if the base field has that name. If a rational
        integer serves as d, then d is one of the least size.

        In parallel weight one the extension need not be a CM field, and there can be three. Then
        the result is the totally imaginary one of the least conductor, or if there is none, the one
        of the least conductor. :meth:`inner_twists` has the three characters, with σ = 1.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertNewforms(F, 9)[0].cm_field()
            Number Field in z with defining polynomial x^2 + 3 over its base field
            sage: HilbertNewforms(F, 2*w + 5)[0].cm_field()
            Traceback (most recent call last):
            ...
            ValueError: the form has no complex multiplication
        """
        if not (characters := twists.inducing_characters(self._eigenform)):
            raise ValueError("the form has no complex multiplication")
        epsilon = min(characters, key=lambda psi: not psi.has_parity(1))
        F, d = self.base_field(), self._field.user_element(twists.radicand(epsilon))
        is_taken = F is not QQ and "z" in F.variable_names()
        return F.extension(F["x"]([-d, 0, 1]), "zz" if is_taken else "z")
