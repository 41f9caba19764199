"""What newforms and Eisenstein series share: coefficients in a number field, and values."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.structure.element import Element
from sage.structure.sage_object import SageObject

from ...analytic.embeddings import Embedding
from ...calls import public
from ...fields.characters import Character
from ...fields.field import Ideal, Prime
from ...fields.pairs import terms
from ...linalg.integers import Gen, X
from ...linalg.sparse import Matrix
from ...progress import counted
from .. import habits
from ..arguments import checked_bound, checked_index, expansion_bound
from ..form_type import FormType
from ..numbers import numbers
from ..typeset import Typeset
from .expansion import Expansion
from .modular_form import ModularForm
from .series import Given, Growth, Home, Series
from .values import value


@public
class FourierSeries(ModularForm, Typeset, SageObject):
    """A form that is known by its Fourier coefficients. ``f[n]`` is that at the ideal n."""

    _is_cuspidal: bool
    _modulus: Gen  # of the polmods
    _embeddings: list[Embedding]

    def __init__(self, kind: FormType, level: Ideal) -> None:
        self._type, self._field, self._level = kind, kind.field, level

    def _growth(self) -> Growth:
        raise NotImplementedError

    def _polmod(self, n: Ideal) -> Gen:
        raise NotImplementedError

    def _prepare(self, primes: list[Prime]) -> None:
        """Do at once what the coefficients at many primes need."""

    def _constant(self, ideal_class: Ideal) -> Gen:
        return pari(0)

    def _number(self, polmod: Gen) -> Any:
        raise NotImplementedError

    @property
    def _known_character(self) -> Character | None:
        """The character, unless that depends on an embedding."""
        raise NotImplementedError

    @property
    def _classes(self) -> list[Ideal]:
        return terms(self._level.field).classes

    def _terms_up_to(self, bound: int) -> list[Gen]:
        self._prepare(self._level.field.primes_up_to(bound))
        ideals = counted(self._level.field.ideals_up_to(bound), "Coefficients")
        return [*map(self._constant, self._classes), *map(self._polmod, ideals)]

    @cached_property
    def _series(self) -> Series:  # type: ignore[override]
        modulus = self._modulus
        generator, degree = self._number(pari.Mod(X, modulus)), int(modulus.poldegree())
        own = numbers(generator.parent())

        def table(bound: int) -> Matrix:
            rows = (pari(c).lift().Vecrev(degree) for c in self._terms_up_to(bound))
            return matrix(QQ, [list(map(QQ, row)) for row in rows]) * own.powers(
                own.polmod(generator), degree
            )

        home = Home(
            self._field, self._level, self._type.weight, self._known_character, self._is_cuspidal
        )
        return Given(home, own, table, self._growth, lambda: self)

    def _embedding(self, index: Any) -> Embedding:
        return self._embeddings[checked_index(index, len(self._embeddings), "the embedding")]

    def __getitem__(self, n: Any) -> Any:
        return self._number(self._polmod(self._field.ideal(n, "n")))

    __iter__ = None  # or Python would iterate over f[0], f[1] and so on

    def __getattr__(self, name: str) -> Any:
        return habits.attribute(super(), name, habits.FORMS, "this form")

    def coefficient(self, n: Any) -> Any:
        """
        Return ``f[n]``, the coefficient at an ideal.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].coefficient(2)
            -2
        """
        return self[n]

    def coefficients(self, ideals: Any) -> list[Any]:
        """
        Return those at a list of ideals. A number stands for all the ideals up to that norm.

        EXAMPLES::

            sage: f, = HilbertNewforms(QQ, 11)
            sage: f.coefficients(5), f.coefficients([2, 11])
            ([1, -2, -1, 2, 1], [-2, 1])
        """
        if isinstance(ideals, Iterable) and not isinstance(ideals, str | Element):
            return [self[n] for n in ideals]
        return list(
            map(self._number, self._terms_up_to(checked_bound(ideals))[len(self._classes) :])
        )

    def base_field(self) -> Any:
        """
        Return the totally real field.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].base_field()
            Rational Field
        """
        return self._field.user

    def level(self) -> Any:
        """
        Return the level. For a form on a quaternion algebra, it includes the discriminant.

        EXAMPLES::

            sage: QuaternionicModularForms(QuaternionAlgebra(2), 7).newforms()[0].level()
            14
        """
        return self._field.user_ideal(self._level)

    def weight(self) -> tuple[Any, ...]:
        """
        Return the weight, with one entry for each real place.

        EXAMPLES::

            sage: HilbertNewforms(QuadraticField(5), 6)[0].weight()
            (2, 2)
        """
        return self._type.user_weight

    def base_ring(self) -> Any:
        """
        Return the base ring of the space, over which the orbit is taken.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 1, 12)[0].base_ring()
            Rational Field
        """
        return self._type.ring

    def q_expansion(self, bound: Any = None) -> Expansion:
        """
        Return the Fourier expansion, with the terms at the ideals of norm at most ``bound``.

        By default it has the first five ideals.

        EXAMPLES::

            sage: F.<w> = NumberField(x^2 - x - 1)
            sage: HilbertNewforms(F, 2*w + 5)[0].q_expansion(9)
            q^(1) - 3*q^(2) - 2*q^(2*w - 1) + 2*q^(3) + O(norm 10)
        """
        bound = expansion_bound(self._field, bound)
        return Expansion(self._type, bound, list(map(self._number, self._terms_up_to(bound))))

    def __call__(self, z: Any, component: Any = 0, embedding: Any = 0, prec: Any = 53) -> Any:
        """
        Return the value at a point ``z`` of H^n, whose coordinates follow the real places.

        Its real and imaginary parts each have ``prec`` right bits, by a proved bound on the rest of
        the series. A part is 0 if it is below 2^-prec of the other. At a zero, and very near a
        cusp, the terms cancel beyond reach. The result is then 0, with a warning that gives a
        bound. The number of terms grows as the inverse of the product of the imaginary parts. For
        ``component`` and ``embedding`` see :doc:`forms`.

        EXAMPLES::

            sage: Delta, = HilbertNewforms(QQ, 1, 12)
            sage: Delta(CC(0, 1)).real(), gamma(0.25)^24 / 2^24 / RR.pi()^18
            (0.0017853698506421..., 0.0017853698506421...)
        """

        def polmods(component: int, ideals: list[Ideal]) -> list[Gen]:
            self._prepare(sorted({prime for n in ideals for prime in n.primes}))
            return [self._constant(self._classes[component]), *map(self._polmod, ideals)]

        return value(self._series, z, component, self._embedding(embedding), prec, polmods)
