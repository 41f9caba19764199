"""A Galois orbit of newforms: its invariants and its eigenvalues."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from itertools import count
from math import prod
from operator import mul
from typing import Any, Self

from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.rings.integer import Integer
from sage.rings.rational_field import QQ
from sage.structure.category_object import normalize_names

from ...analytic.embeddings import Embedding, embeddings
from ...calls import public
from ...fields.characters import Character, characters
from ...fields.field import Ideal, Prime
from ...fields.labels import character_label, field_label, ideal_label, letters
from ...fields.values import value_field
from ...hecke.newforms.combinations import Combination
from ...hecke.newforms.hecke_field import HeckeField, Presentation, presentation
from ...hecke.newforms.large_orbit import LargeOrbit
from ...hecke.newforms.orbit import Orbit
from ...hecke.newforms.orbit_list import new_orbits
from ...hecke.newforms.systems import at_primes, in_order, large_systems, without_repeats
from ...hecke.operators import (
    Operator,
    atkin_lehner,
    atkin_lehner_scale,
    hecke,
    multiplicative,
    root_of_unity,
    scalar_generator,
)
from ...linalg.integers import Gen
from ...progress import counted
from ..arguments import checked_bound, checked_flag, is_integer
from ..base_field import base_field
from ..characters import CentralCharacter, NewformCharacter
from ..form_type import FormType, form_type
from ..methods import cusp_model, definite_pays
from ..series.fourier_series import FourierSeries
from ..series.series import Growth
from ..spaces.element import Form
from ..spaces.operators import level_divisor
from ..storage import plain, saved
from .eigenvalue_field import EigenvalueField
from .reductions import Reduction


def checked_name(names: Any) -> str:
    try:
        return normalize_names(1, names)[0]
    except (TypeError, ValueError, IndexError):
        raise ValueError(f"names must be the name of one variable, not {names!r}") from None


@public
class GaloisOrbit(FourierSeries):
    """The invariants and the eigenvalues of a :class:`Newform`."""

    _is_cuspidal = True
    _lmfdb_label: str | None = None  # of a form from a file, or "" if the file has none

    def __init__(self, kind: FormType, level: Ideal, position: int, name: str, orbit: Orbit | int):
        """A loaded newform has its dimension in place of the ``orbit``, until that is needed."""
        super().__init__(kind, level)
        self._position, self._name = position, name
        self._values: dict[Operator, Gen] = {}
        self._keeps_method = False  # which the user may have demanded
        if isinstance(orbit, Orbit):
            self._orbit, orbit = orbit, orbit.dimension // kind.degree
        self._dimension = orbit

    def _growth(self) -> Growth:
        weight = self._type.weight
        return Growth(0, (weight.top + 1) / 2 + weight.slack)  # Deligne's bound, and σ_0(n) ≤ N(n)

    @property
    def _modulus(self) -> Gen:
        return self._presentation.polynomial

    @property
    def _known_character(self) -> Character | None:
        return self._type.character or (self._character if self._character.order <= 2 else None)

    def _first_orbits(self, model: Any) -> list[Orbit]:
        orbits = new_orbits(model)
        return (orbits.rational if self._dimension == 1 else orbits.all)[: self._position + 1]

    @cached_property
    def _orbit(self) -> Orbit:
        model = cusp_model(self._level, self._type.weight, self._type.character, None)
        return self._first_orbits(model)[self._position]

    @cached_property
    def _presentation(self) -> Presentation:
        return presentation(self._orbit)

    @cached_property
    def _hecke_field(self) -> HeckeField:
        return HeckeField(self._orbit, self._presentation)

    def _key(self) -> tuple[Any, ...]:
        return self._field, self._level, self._type.weight, self._type.scalars, self._dimension

    @cached_property
    def _rank(self) -> tuple[Character, int]:
        """The character and the position among its forms, whichever space gave this one."""
        if self._type.character or len(characters(self._type.weight)) == 1:
            return self._character, self._position
        earlier = enumerate(self._first_orbits(self._orbit.model)[:-1])
        forms = (GaloisOrbit(self._type, self._level, k, self._name, f) for k, f in earlier)
        return self._character, sum(f._character == self._character for f in forms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GaloisOrbit):
            return other == self if isinstance(other, Form) else NotImplemented
        if self._key() != other._key():
            return False
        if self._type is other._type:
            return self._position == other._position
        return self._rank == other._rank

    def __hash__(self) -> int:
        return hash(self._key())

    def _repr_(self) -> str:
        return (
            f"Hilbert newform {self._position + 1} of dimension {self._dimension},"
            f" {self._type.text(self._field.text(self._level))} over {self.base_field()}"
        ) + f" (from the LMFDB's {self._lmfdb_label})" * bool(self._lmfdb_label)

    def _latex_(self) -> str:
        weight, level = self._type.latex(), self._field.latex(self._level)
        space = rf"S_{{{weight}}}\left({latex(self.base_field())}, {level}\right)"
        return rf"f_{{{self._position + 1}}} \in {space}"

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
        if (label := self._label) != self._lmfdb_label and self._lmfdb_label is not None:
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

    @property
    def _label(self) -> str:
        weight, (character, position) = self._type.weight, self._rank
        parts = [field_label(weight.field), ideal_label(self._level)]
        if not weight.is_two:
            entries = weight.entries[:1] if len(set(weight.entries)) == 1 else weight.entries
            parts.append("k" + ".".join(map(str, entries)))
        if character.order > 1:
            parts.append(character_label(character))
        return "-".join([*parts, letters(position)])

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
        character = self._character
        if character.order <= 2:
            return CentralCharacter(self._field, character)
        return NewformCharacter(self._field, character, self, self._root)

    def _root(self) -> Any:
        kind = self._type
        if self._character.is_ramified:  # which needs no Hecke field
            return kind.vector(
                kind.scalars.coordinates(value_field(kind.weight, kind.character).root)
            )[0]
        return self._ring(self._value(root_of_unity(self._character)))

    @cached_property
    def _character(self) -> Character:
        """Among the conjugates over Q, only some may be conjugate over the field of the weight."""
        if self._type.character or len(characters(self._type.weight)) == 1:
            return self._type.character or characters(self._type.weight)[0]
        candidates = self._orbit.characters
        if len(candidates) == 1 or self._type.degree == 1:
            return candidates[0]
        scalars, kappa, root = value_field(self._type.weight, candidates[0])
        k = next(k for k in count() if (root + k * kappa).minpoly().poldegree() == scalars.degree)
        relation, own = (
            (root + k * kappa).minpoly(),
            self._value(scalar_generator(self._level.field)),
        )
        values = ((chi, self._value(root_of_unity(chi)) + k * own) for chi in candidates)
        return next(chi for chi, value in values if relation.subst("x", value) == 0)

    def dimension(self) -> Any:
        """
        Return the number of forms in the orbit: the degree of the Hecke field over the base ring.

        EXAMPLES::

            sage: [f.dimension() for f in HilbertNewforms(QQ, 389)]
            [1, 2, 3, 6, 20]
        """
        return Integer(self._dimension)

    def hecke_polynomial(self, n: Any, var: str = "x") -> Any:
        """
        Return the characteristic polynomial of a_n on the orbit, without building the Hecke field.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].hecke_polynomial(2)
            x^2 + x - 1
        """
        return self._type.polynomial(self._orbit.hecke_polynomial(self._field.ideal(n, "n")), var)

    @cached_property
    def _ring(self) -> EigenvalueField:
        kappa = partial(self._value, scalar_generator(self._level.field))
        return EigenvalueField(self._type, self._presentation.polynomial, kappa, self._name)

    def hecke_eigenvalue_field(self) -> Any:
        """
        Return the field that the eigenvalues generate: the base ring or an extension of it.

        Over QQ its polynomial is reduced up to degree 30.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 23)[0].hecke_eigenvalue_field()
            Number Field in a with defining polynomial x^2 - x - 1
        """
        return self._ring.field

    def _value(self, operator: Operator) -> Gen:
        if operator not in self._values:
            self._values[operator] = self._hecke_field.value(operator)
        return self._values[operator]

    def _polmod(self, n: Ideal) -> Gen:
        return self._multiplicative(n, self._value)

    def _multiplicative(self, n: Ideal, value: Callable[[Operator], Gen]) -> Gen:
        return multiplicative(n, self._level, self._type.weight, self._type.character, value, mul)

    def _prepare(self, primes: list[Prime]) -> None:
        if not (missing := [T for T in map(hecke, primes) if T not in self._values]):
            return
        work = sum(T.ideal.norm for T in missing)
        if not self._keeps_method and definite_pays(self._orbit.model, work):
            self._change_method()
        self._hecke_field.eigenvalues.prepare(missing)

    def _change_method(self) -> None:
        """Read all later eigenvalues from the same orbit on a definite algebra."""
        model = cusp_model(self._level, self._type.weight, self._type.character, "definite")
        field = HeckeField(self._first_orbits(model)[self._position], self._presentation)
        first = hecke(next(self._level.coprime_primes()))
        if field.value(first) != self._value(first):
            raise ArithmeticError("the two methods disagree about a newform")
        self._hecke_field, self._keeps_method = field, True

    def _polmods(self, bound: Any) -> dict[Any, Gen]:
        self._prepare(primes := self._field.field.primes_up_to(checked_bound(bound)))
        return {
            self._field.user_ideal(p**1): self._value(hecke(p))
            for p in counted(primes, "Eigenvalues")
        }

    def _number(self, polmod: Gen) -> Any:
        return self._ring(polmod)

    @cached_property
    def _embeddings(self) -> list[Embedding]:  # type: ignore[override]
        kappa = self._value(scalar_generator(self._level.field))
        return embeddings(self._presentation.polynomial, self._type.scalars, kappa)

    def hecke_eigenvalues(self, bound: Any) -> dict[Any, Any]:
        """
        Return the eigenvalues at the primes of norm at most ``bound``, bad ones included.

        EXAMPLES::

            sage: HilbertNewforms(QQ, 11)[0].hecke_eigenvalues(13)
            {2: -2, 3: -1, 5: 1, 7: -2, 11: 1, 13: 4}
        """
        return {prime: self._ring(value) for prime, value in self._polmods(bound).items()}

    def _systems(self, ell: int, distinct: bool = False, is_cheap: bool = False) -> Any:
        """Return each system modulo a prime above ℓ at least once, with no large Hecke field."""
        if isinstance(self._orbit, LargeOrbit):
            return large_systems(self._orbit, ell, distinct, is_cheap)
        systems = at_primes(self._presentation.polynomial, ell, self._value)
        return without_repeats(systems, self._orbit.model) if distinct else systems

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
        if not is_integer(ell):
            raise TypeError(f"ell must be a prime number, not {ell!r}")
        if not Integer(ell).is_prime():
            raise ValueError(f"ell must be a prime number, not {ell}")
        if checked_flag(distinct, "distinct"):
            systems = in_order(self._systems(int(ell), distinct=True), self._orbit.model)
        else:
            systems = at_primes(self._presentation.polynomial, int(ell), self._value)
        return [Reduction(self, k, system, bool(distinct)) for k, system in enumerate(systems)]

    def atkin_lehner_eigenvalue(self, q: Any = None) -> Any:
        """
        Return the eigenvalue of W at the primes dividing ``q``, by default the whole level.

        It is the sign ±1 on GL_2 where the central character is trivial. In general it is a square
        root of the central character at that part of the level, in the Hecke field. In odd weight
        its square is that value times the norm of this part. There is none at a prime of the
        conductor of the character.

        It does not depend on the algebra that gave the form. At a prime of the discriminant of
        that, the geometric involution has the opposite sign.

        EXAMPLES::

            sage: f, = HilbertNewforms(QQ, 14)
            sage: f.atkin_lehner_eigenvalue(2), f.atkin_lehner_eigenvalue(7)
            (1, -1)
        """
        ideal = level_divisor(self._field, q, self._level, self._type.conductor)
        value = self._atkin_lehner_value(ideal)
        return Integer(1 if value == 1 else -1) if value in (1, -1) else self._ring(value)

    def _atkin_lehner_value(self, q: Ideal) -> Gen:
        return prod(map(self._atkin_lehner, q.primes), start=pari(1))

    def _atkin_lehner_sign(self, prime: Prime) -> int | None:
        """Recognise an eigenvalue ±1 without building the Hecke field."""
        if self._type.weight.is_odd:  # where its absolute value is larger
            return None
        unit = atkin_lehner_scale(prime**1, self._level, self._type.weight) * self._orbit.dimension
        (trace,) = self._orbit.operator_traces([atkin_lehner(prime)])
        return trace // unit if abs(trace) == unit else None

    def _atkin_lehner(self, prime: Prime) -> Gen:
        operator = atkin_lehner(prime)
        if operator not in self._values and (sign := self._atkin_lehner_sign(prime)):
            return sign
        return self._value(operator) / atkin_lehner_scale(prime**1, self._level, self._type.weight)

    def __reduce__(self) -> tuple[Any, ...]:
        field, data = self._field, None
        if "_presentation" in self.__dict__:
            polynomial, combination, expression = self._presentation
            data = {
                "polynomial": plain(polynomial.Vecrev()),
                "combination": [(c, field.generators(p**1)) for c, p in combination.terms],
                "expression": plain(expression.Vecrev()),
                "values": [
                    (kind, field.generators(ideal), plain(value.lift().Vecrev()))
                    for (kind, ideal), value in self._values.items()
                ],
            }
        return saved(
            "newform",
            F=field.user,
            level=field.generators(self._level),
            position=self._position,
            dimension=self._dimension,
            name=self._name,
            hecke_field=data,
            lmfdb_label=self._lmfdb_label,
            **self._type.arguments(),
        )

    @classmethod
    def _restored(
        cls,
        F: Any,
        level: Any,
        weight: Any,
        position: int,
        dimension: int,
        name: str,
        hecke_field: Any,
        character: Any = None,
        lmfdb_label: str | None = None,
    ) -> Self:
        field = base_field(F)
        kind = form_type(field, weight, character)
        form = cls(kind, field.ideal(level, "the level"), position, name, dimension)
        form._lmfdb_label = lmfdb_label

        def polynomial(coefficients: list[str]) -> Gen:
            return pari.Polrev([QQ(c) for c in coefficients])

        def prime(generators: Any) -> Prime:
            return field.ideal(generators, "a prime").primes[0]

        if hecke_field is not None:
            combination = Combination(tuple((c, prime(p)) for c, p in hecke_field["combination"]))
            defining, expression = (
                polynomial(hecke_field[k]) for k in ("polynomial", "expression")
            )
            form._presentation = Presentation(defining, combination, expression)
            for letter, ideal, value in hecke_field["values"]:
                operator = Operator(letter, field.ideal(ideal, "an ideal"))
                form._values[operator] = pari.Mod(polynomial(value), defining)
        return form
