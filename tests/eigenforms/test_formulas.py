"""The formulas for twists and lifts, against the operators and against point counts."""

from random import Random

import pytest
from sage.libs.pari import pari

from sage_hmf.eigenforms import formulas
from sage_hmf.eigenforms.formulas import from_base_change, from_twist
from sage_hmf.eigenforms.newform import newforms
from sage_hmf.eigenforms.relations import is_base_change, of_curve
from sage_hmf.fields.characters import all_characters, trivial_character
from sage_hmf.fields.conductors import lifted_levels
from sage_hmf.fields.field import Field
from sage_hmf.fields.space_names import SpaceName
from sage_hmf.fields.symmetries import subfields
from sage_hmf.fields.weights import Weight
from sage_hmf.hecke.operators import hecke

GOLDEN, CYCLIC, NOT_GALOIS = "y^2-y-1", "y^3-y^2-2*y+1", "y^3-y^2-3*y+1"


def field_of(polynomial):
    return Field.of(pari(polynomial).Vecrev())


def space_of(polynomial, level, entries, order=None):
    F = field_of(polynomial)
    N, weight = F.ideal(*pari(f"[{level}]")), Weight.of(F, entries)
    fitting = (chi for chi in all_characters(N, order or 1) if chi.fits(weight))
    return SpaceName(N, weight, order and next(chi for chi in fitting if chi.order == order))


def good_operators(form, low, high):
    primes = form.space.field.primes_up_to(high)
    return [hecke(p) for p in primes if p.norm >= low and not form.space.level.valuation(p)]


def checked_forms(space, offer):
    """Return the forms that get a formula, after comparing each with the operators."""
    found = []
    for form in newforms(space):
        if formula := offer(form, newforms):
            operators = good_operators(form, 0, 65)
            formula.prepare(operators)
            assert list(map(formula.value, operators)) == list(map(form.source.value, operators))
            found.append(form)
    return found


@pytest.fixture
def no_trials(monkeypatch):
    """Leave the decision to the elimination, which must be a proof by itself."""
    monkeypatch.setattr(formulas, "TRIALS", 0)


@pytest.mark.usefixtures("no_trials")
@pytest.mark.parametrize(
    "arguments",
    [
        ("y", "242", [2], 5),  # ψ has the order 5, and so has the character of one g
        ("y", "49", [3], 6),
        (GOLDEN, "9", [4, 4]),
        (GOLDEN, "(y+5)^2", [2, 4], 2),  # ψ has the order 4
        ("y^2-10", "4", [2, 2], 2),  # class number 2
        ("y^2-10", "5", [2, 2], 2),
    ],
)
def test_twists_of_each_kind(arguments):
    assert checked_forms(space_of(*arguments), from_twist)


@pytest.mark.usefixtures("no_trials")
@pytest.mark.parametrize(
    "arguments",
    [
        ("y^2-y-3", "1", [6, 6]),  # from a quadratic character, with a cubic Hecke field
        ("y^2-2", "13", [2, 2]),  # wild ramification
        ("y^2-10", "6", [2, 2]),
        (GOLDEN, "4", [3, 3], 2),
        (GOLDEN, "7", [2, 2], 3),
        (CYCLIC, "1", [4, 4, 4]),  # from a cubic character
        ("y^3-3*y-1", "2", [2, 2, 2]),
        (NOT_GALOIS, "7*(y-1)", [2, 2, 2]),
        ("y^4-4*y^2+1", "y^2-1", [2, 2, 4, 4]),
    ],
)
def test_lifts_of_each_kind(arguments):
    assert checked_forms(space_of(*arguments), from_base_change)


def test_random_twists():
    random, found = Random(0), []
    for polynomial in GOLDEN, "y^2-2", "y^2-3", "y^2-6", CYCLIC:
        F = field_of(polynomial)
        conductors = [
            c.conductor for N in F.ideals_up_to(13) for c in all_characters(N, 2) if c.is_ramified
        ]
        level = random.choice(conductors) ** 2 * random.choice(F.ideals_up_to(7))
        found += checked_forms(SpaceName(level, Weight.two(F)), from_twist)
    assert len(found) >= 3


def test_random_lifts_are_the_invariant_forms():
    random, total = Random(0), 0
    for polynomial in GOLDEN, "y^2-2", "y^2-y-3", "y^2-y-4":
        F = field_of(polynomial)
        k, level = random.choice([(2, 7), (2, 11), (2, 15), (4, 3), (4, 6), (6, 2)])
        space = SpaceName(F.ideal(level), Weight.parallel(F, k))
        found = checked_forms(space, from_base_change)
        assert found == list(filter(is_base_change, newforms(space)))
        total += len(found)
    assert total > 5


def test_unramified_twist_of_a_lift():
    """Over Q(√3), the second form is the twist of the first by the character of Q(√3, i)."""
    space = space_of("y^2-3", "2*y+2", [4, 4])
    assert len(checked_forms(space, from_base_change)) == len(newforms(space)) == 2


@pytest.mark.parametrize(
    "offer, polynomial, invariants",
    [
        (from_base_change, GOLDEN, "[0,-1,1,0,0]"),
        (from_base_change, "y^2-2", "[0,0,0,-1,1]"),
        (from_base_change, NOT_GALOIS, "[1,0,1,-1,0]"),
        (from_twist, GOLDEN, "[0,-3*(y-1),0,-9*y,0]"),  # the twist by -3 of the curve of level 8
    ],
)
def test_point_counts(offer, polynomial, invariants):
    F = field_of(polynomial)
    curve = pari.ellinit(pari(invariants), F.nf)
    form = of_curve(F, curve)
    formula, operators = offer(form, newforms), good_operators(form, 0, 400)
    formula.prepare(operators)
    assert all(formula.value(T) == curve.ellap(T.prime.prid) for T in operators)


@pytest.mark.parametrize(
    "polynomial", [GOLDEN, "y^2-2", "y^2-3", "y^3-3*y-1", NOT_GALOIS, "y^4-4*y^2+2", "y^4-4*y^2+1"]
)
def test_lifted_levels_against_the_conductors_of_curves(polynomial):
    F, random = field_of(polynomial), Random(0)
    for subfield in subfields(F):
        K = subfield.field
        for _ in range(25):
            a = [random.randint(-6, 6) + random.randint(-2, 2) * K.basis[-1] for _ in range(5)]
            a = [x * random.choice([1, 2, 3, 4, 5, 9]) for x in a]
            if curve := pari.ellinit(a, K.nf):
                lift = pari.ellinit([x.lift().subst("y", subfield.generator) for x in a], F.nf)
                level = K.ideal(curve.ellglobalred()[0])
                possible = lifted_levels(level, trivial_character(K), subfield)
                assert F.ideal(lift.ellglobalred()[0]) in possible


def test_other_forms_need_no_other_space():
    def refuse(space, degree):
        raise AssertionError(space)

    for level in "3*y+7", "11*(5*y-2)":
        for form in newforms(space_of(GOLDEN, level, [2, 2])):
            assert from_twist(form, refuse) is from_base_change(form, refuse) is None
    (form,) = newforms(space_of(GOLDEN, "1", [6, 6]))
    assert from_base_change(form, refuse, seconds=0) is None
