"""
The Galois orbits of the induced newforms of a space, with no model.

An orbit is the list of its complex forms. A symmetric function of their eigenvalues is an integer,
which balls give exactly. If θ has the polynomial g, then each eigenvalue a is N(θ)/g′(θ) for the
integral polynomial N = Σ a g(x)/(x - θ), with a term for each form.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, cached_property, cmp_to_key, lru_cache
from itertools import count

from sage.libs.pari import pari
from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod

from ..fields.characters import Character
from ..fields.field import Prime
from ..fields.space_names import SpaceName
from ..hecke.combinations import Combination, combinations
from ..hecke.model import Zero
from ..hecke.operators import Operator, hecke, scalar_generator
from ..linalg.integers import Array, Gen
from ..runtime import counted, note, phase, reproducible
from ..splitting.eigenvalues import Eigenvalues
from ..splitting.orbit import Orbit
from .atkin_lehner import character_value, local_root_number
from .balls import (
    FIRST_BITS,
    Ball,
    are_apart,
    balls,
    evaluated,
    integer,
    only_zero,
    precisely,
    roots,
)
from .characters import CharacterGroup, Logarithm
from .conjugates import ComplexForm, of_finite_order, of_infinite_order
from .extensions import QuadraticExtension, quadratic_characters, quadratic_extension

BATCH = 256  # eigenvalues that are rounded together


@lru_cache(maxsize=4096)
def _logarithms(group: CharacterGroup, prime: Prime, is_good: bool) -> list[Logarithm]:
    """Return the logarithms of the ideals with a prime norm; at a good prime, of one of them."""
    above = group.extension.primes_above(prime, 1)
    return list(map(group.logarithm, above[:1] if is_good else filter(group.is_coprime, above)))


def _no_vector() -> Array:
    raise TypeError("the orbit of a Hecke character lies in no model")


class InducedOrbit(Orbit):
    """
    Some complex ``forms`` from one extension, which are all the conjugates over Q of one another.

    The ``model`` is empty, and only names the space.

    EXAMPLES:

    The form of the weight 3 and the level 23 that comes from Q(√-23) has a cubic Hecke field::

        sage: S = HilbertCuspForms(QQ, 23, 3, character=DirichletGroup(23).0^11)
        sage: orbit = S.cm_newforms()[0]._eigenform.orbit
        sage: orbit.polynomial, orbit.traces(orbit.model.field.primes_up_to(5r))
        (x^3 - 12*x + 7, [0, 0, 0])
    """

    def __init__(self, space: SpaceName, forms: list[ComplexForm]) -> None:
        super().__init__(Zero(space), len(forms), _no_vector)
        self.space, self.forms = space, forms
        self.extension = forms[0].psi.group.extension
        self._groups = {form.psi.group for form in forms}

    def conjugates(self, operator: Operator, bits: int) -> list[Ball]:
        """Return the eigenvalues of an operator on the complex forms."""
        space, field = self.space, balls(bits)
        if operator.letter == "K":
            kappas = roots(space.scalars.polynomial, bits)
            return [kappas[form.kind.place] for form in self.forms]
        if operator.letter == "S":
            return [character_value(f.kind.character, operator.ideal, bits) for f in self.forms]
        prime = operator.prime
        exponent = space.level.valuation(prime)
        if operator.letter == "W":
            size = field(space.weight.central(prime.norm**exponent)).sqrt()
            return [size * local_root_number(form, prime, exponent, bits) for form in self.forms]
        ideals = {
            G: [(x, G.arguments(x, bits)) for x in _logarithms(G, prime, not exponent)]
            for G in self._groups
        }
        size, result = field(prime.norm ** (space.weight.top - 1)).sqrt(), []
        for psi, kind in self.forms:
            values = [psi.value(*ideal, bits) for ideal in ideals[psi.group]]
            if values and not exponent:  # the product of the two values is χ(𝔭)
                values.append(character_value(kind.character, prime.ideal, bits) / values[0])
            result.append(size * sum(values, field.zero()))
        return result

    def is_inert(self, operator: Operator) -> bool:
        """Return whether an operator is T_𝔭 at a good prime that is inert, so that it is 0."""
        if operator.letter != "T" or self.space.level.valuation(operator.prime):
            return False
        return not _logarithms(self.forms[0].psi.group, operator.prime, True)

    def thetas(self, combination: Combination, bits: int, shift: int = 0) -> list[Ball]:
        """Return the eigenvalues of a combination plus ``shift`` times κ on the complex forms."""
        terms = [(c, hecke(prime)) for c, prime in combination.terms]
        terms += [(shift, scalar_generator(self.space.field))] if shift else []
        rows = ([a * c for a in self.conjugates(T, bits)] for c, T in terms)
        return list(map(sum, zip(*rows)))

    @reproducible
    def polynomial_of(self, combination: Combination, shift: int = 0) -> Gen:
        def product(bits: int) -> Gen:
            x = balls(bits)["x"].gen()
            found = prod([x - theta for theta in self.thetas(combination, bits, shift)])
            return pari.Polrev(list(map(integer, found.list())))

        return precisely(
            product, self.dimension * combination.bound(self.space.weight).bit_length()
        )

    def _separates(self, combination: Combination) -> bool:
        """Return whether a combination has eigenvalues that are visibly distinct."""
        return precisely(lambda bits: are_apart(self.thetas(combination, bits)))

    @cached_property
    @reproducible
    def combination(self) -> Combination:  # type: ignore[override]
        return next(filter(self._separates, combinations(self.space.level)))

    @cached_property
    def polynomial(self) -> Gen:
        return self.polynomial_of(self.combination)

    @cached_property
    def characters(self) -> list[Character]:
        chi = self.space.character
        return [chi] if chi else sorted({form.kind.character for form in self.forms})

    @reproducible
    def operator_traces(self, operators: list[Operator]) -> list[int]:
        def trace(operator: Operator) -> int:
            return precisely(lambda bits: integer(sum(self.conjugates(operator, bits))))

        return [0 if self.is_inert(T) else trace(T) for T in operators]

    def in_terms_of(self, combination: Combination, polynomial: Gen) -> Eigenvalues:
        return InducedEigenvalues(self, combination, polynomial)


class InducedEigenvalues(Eigenvalues):
    """The eigenvalues of an ``orbit``, in terms of the θ of a ``combination``."""

    def __init__(self, orbit: InducedOrbit, combination: Combination, polynomial: Gen) -> None:
        super().__init__(orbit.model, 0, polynomial, polynomial.deriv())
        self._orbit, self._combination = orbit, combination
        self._bits = max(FIRST_BITS, int(polynomial.exponent()))
        self._quotients = lru_cache(maxsize=4)(self._divided)

    def _divided(self, bits: int) -> object:
        """Return the matrix with a row for each g(x)/(x - θ), by Horner's scheme."""
        coefficients, rows = list(map(int, self.polynomial.Vec()[1:-1])), []
        for theta in self._orbit.thetas(self._combination, bits):
            rows.append(row := [balls(bits).one()])
            for c in coefficients:
                row.append(row[-1] * theta + c)
        return matrix(balls(bits), rows)

    def _find(self, operators: list[Operator]) -> None:
        degree, weight, level = self._orbit.dimension, self.model.weight, self.model.level
        self._numerators |= dict.fromkeys(filter(self._orbit.is_inert, operators), pari(0))
        operators = [T for T in operators if T not in self._numerators]
        # In weight one W is not integral.
        is_fraction = weight.top == 1 and any(T.letter == "W" for T in operators)
        scale = level.norm if is_fraction else 1

        def numerators(bits: int) -> list[int]:
            self._bits = bits
            values = [a for T in operators for a in self._orbit.conjugates(T, bits)]
            rows = matrix(balls(bits), len(operators), degree, values) * self._quotients(bits)
            return list(map(integer, (rows * scale if is_fraction else rows).list()))

        found = precisely(numerators, self._bits) if operators else []
        for k, operator in enumerate(operators):
            self._numerators[operator] = pari.Pol(found[k * degree : (k + 1) * degree]) / scale

    @reproducible
    def prepare(self, operators: Iterable[Operator]) -> None:
        missing = [T for T in dict.fromkeys(operators) if T not in self._numerators]
        for start in counted(range(0, len(missing), BATCH), "Eigenvalues"):
            self._find(missing[start : start + BATCH])

    def numerator(self, operator: Operator) -> Gen:
        if operator not in self._numerators:
            self.prepare([operator])
        return self._numerators[operator]


@reproducible
def orbits_from(space: SpaceName, extension: QuadraticExtension) -> list[InducedOrbit]:
    """Return the orbits from one extension. One that comes from three is listed for the first."""
    if space.weight.top == 1:
        return [InducedOrbit(space, f.forms(space)) for f in of_finite_order(space, extension)]
    if not (forms := of_infinite_order(space, extension)):
        return []
    whole = InducedOrbit(space, forms)  # not yet an orbit, but stable under conjugation
    factors = list(whole.polynomial.factor()[0])

    def positions(bits: int) -> list[int]:
        thetas = whole.thetas(whole.combination, bits)
        return [only_zero([evaluated(g, theta) for g in factors]) for theta in thetas]

    found = precisely(positions)
    parts = ([form for form, j in zip(forms, found) if j == k] for k in range(len(factors)))
    return [InducedOrbit(space, part) for part in parts]


@lru_cache(maxsize=8)
def induced_orbits(space: SpaceName) -> list[InducedOrbit]:
    """
    Return the orbits of the induced newforms, sorted by their dimensions and then by traces.

    They rest on GRH only for an extension whose class group is not easy to certify.

    EXAMPLES::

        sage: from sage_hmf.fields.field import Field
        sage: from sage_hmf.fields.space_names import SpaceName
        sage: from sage_hmf.fields.weights import Weight
        sage: from sage_hmf.induction.orbits import induced_orbits
        sage: Q = Field.of([0, 1])
        sage: [f.dimension for f in induced_orbits(SpaceName(Q.ideal(256), Weight.two(Q)))]
        [1, 1, 1, 1, 2]
    """
    orbits = []
    with phase("Hecke characters for a level of norm %s", space.level.norm):
        for extension in map(quadratic_extension, quadratic_characters(space)):
            if extension.is_easy_to_certify:
                extension.certify()
            else:
                note("The class group of an extension is not certified, and rests on GRH")
            orbits += orbits_from(space, extension)
        supply = space.field.primes()
        prime = cache(lambda position: next(supply))
        trace = cache(lambda orbit, position: orbit.trace(prime(position)))

        def compare(first: InducedOrbit, second: InducedOrbit) -> int:
            differences = (trace(first, k) - trace(second, k) for k in count())
            return first.dimension - second.dimension or next(filter(None, differences))

        return sorted(orbits, key=cmp_to_key(compare))
