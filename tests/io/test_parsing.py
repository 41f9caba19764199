"""Fields and ideals as people write them."""

from random import Random

import pytest
from common import field
from sage.rings.rational_field import QQ

from sage_hmf.io.parsing import parse_field, parse_ideal

F, w = field("w^2-w-1")
K, v = field("w^2-15")


def ideal(text, F=F):
    return F.ideal(parse_ideal(text, F, "it"))


@pytest.mark.parametrize(
    "text",
    [
        "w^2-w-1",
        "w**2 - w - 1 = 0",
        "w² − w – 1",
        " -1 - w + w^{2}\n",
        "w(w-1)-1",
        "Q(sqrt5)",
        "QQ(sqrt(5))",
        "ℚ(√20)",
        r"Q(\sqrt{5})",
        "QuadraticField(5)",
        "2.2.5.1",
    ],
)
def test_one_field(text):
    assert parse_field(text) is F


def test_other_fields():
    assert parse_field("2.2.60.1") is parse_field("Q(sqrt15)") is K
    assert parse_field("3.3.49.1") is field("w^3-w^2-2*w+1")[0]
    assert parse_field("Q") is parse_field("1.1.1.1") is QQ
    for name in ("x", "alpha_1", "φ", "I", "e", "Q", "sqrt5"):
        L = parse_field(f"{name}^2 - 5")
        assert L.variable_name() == name and parse_ideal(f"2{name}", L, "it") == [2 * L.gen()]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("3w+14", 3 * w + 14),
        ("14 + 3·w", 3 * w + 14),
        ("−3w²", -3 * w**2),
        ("2 * -w + -3", -2 * w - 3),
        ("(7 + √5)/2", w + 3),
        ("sqrt(5) + 4", 2 * w + 3),
        ("010", 10),
        ("3 w + 14", 3 * w + 14),
        ("3 w+14", 3 * w + 14),
        ("2²w+1", 4 * w + 1),
        ("sqrt 5 + 4", 2 * w + 3),
        ("[11, w+3]", w + 3),
        ("[31, 31, 5 w - 2]", 5 * w - 2),
        ("[4, 2, 2]", 2),
        ("[1, 1, 1]", 1),
        ("[31, 31, 5*w-2]", 5 * w - 2),
        ("Fractional ideal (31, w + 12)", 5 * w - 2),
        ("⟨31, w + 12⟩", 5 * w - 2),
        ("31, w + 12", 5 * w - 2),
        ("2³(11, w+3)²[31, 31, 5w-2]", 8 * (w + 3) ** 2 * (5 * w - 2)),
        ("(2)^2 * (w+2)**3", 4 * (w + 2) ** 3),
    ],
)
def test_ideals(text, expected):
    assert ideal(text) == F.ideal(expected)


def test_ideals_that_are_not_principal():
    assert ideal("(2, w+1)^3 (3, w)", K) == K.ideal(2, v + 1) ** 3 * K.ideal(3, v)
    assert parse_ideal("(12, 18)^2", QQ, "it") == [36]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("4.4.725.1", "give a polynomial"),
        ("3.3.3969.1", "give a polynomial"),  # two cyclic fields have the conductor 63
        ("Q(5)", "degree below 2"),
        ("x2-5", "degree below 2"),
        ("sqrt5", "degree below 2"),
        ("2.2.20.1", "no field has the label"),
        ("2.0.3.1", "no field is known"),
        ("Q(sqrt4)", "not a real quadratic"),
        ("Q(sqrt(-5))", "not a real quadratic"),
        ("Q(sqrt" + "7" * 99 + ")", "far too large"),
        ("w^2-10^99-1", "far too large"),
        ("(w^30)^30", "degree"),
        ("w^2-5, w", "commas"),
        ("1/w", "divides by w"),
        ("", "one variable"),
    ],
)
def test_bad_fields(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_field(text)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("31.1", "decimal or a label"),
        ("1,000", "ambiguous"),
        ("4/2w", "ambiguous"),
        *((text, "space in it is ambiguous") for text in ["11 w+3", "11 w + 3", "(11 w+3)"]),
        *((text, "space in it is ambiguous") for text in ["11 -w+4", "w+3 w+4", "1 (11, w+3)"]),
        *((text, "space in it is ambiguous") for text in ["11 (w+3)", "37 (2)", "2 * 7 w+3"]),
        *((text, "list of several") for text in ["[11, 14, 15, 17]", "(22, 33)", "[2, 4, 8]"]),
        *((text, "list of several") for text in ["[2w+6, 4w+10]", "w+3, 2w+6", "2*(7, w+3)"]),
        ("(31) + (w+18)", "ambiguous"),
        ("[31, 31, 5*w+2]", "norm would be 1,"),
        ("(2, w) + 1", "products and powers"),
        ("sqrt2", "no square root"),
        ("w^-1", "exponent"),
        ("2^2^2", "unexpected"),
        ("(w+3)^9999", "bits"),
        ("(11, w+3)^9999", "bits"),
        ("10^60 + 7", "bits"),
        ("(0, 0)", "zero"),
        ("2½", "plainly"),
        ("(2, w]", "unexpected"),
        ("1" * 10_001, "characters"),
    ],
)
def test_bad_ideals(text, cause):
    with pytest.raises(ValueError, match=cause):
        ideal(text)


def expression(random, depth):
    """Return the text of a random element in a random style, and its value."""
    if not depth:
        n = random.randint(0, 30)
        return random.choice([(str(n), F(n)), ("w", w), (f"{n}w", n * w), ("√5", 2 * w - 1)])
    (a, x), (b, y) = (expression(random, random.randrange(depth)) for _ in range(2))
    return random.choice(
        [
            (f"{a} + {b}", x + y),
            (f"{a}{random.choice('-−–')}({b})", x - y),
            (f"({a}){random.choice(['', '*', ' ', '·', ' × '])}({b})", x * y),
            (f"({a}){random.choice(['^2', '**2', '²', '^{2}', ' ^ (2)'])}", x**2),
        ]
    )


def test_random_expressions_have_their_values():
    random = Random(0)
    for _ in range(300):
        text, value = expression(random, 4)
        if 0 < abs(value.norm()) < 2**160:
            assert parse_ideal(f"({text})", F, "it") == [value]


def test_printed_elements_are_read_back():
    L, _ = field("w^3-w^2-4*w+3")
    random = Random(0)
    for _ in range(50):
        a = L([random.randint(1, 99) for _ in range(3)])
        assert parse_ideal(str(a), L, "it") == parse_ideal(str(a).replace("*", ""), L, "it") == [a]


def test_noise_is_read_or_refused_in_one_line():
    random, read = Random(1), 0
    signs = [*"ww1230()[],+-*/^ .²−√'\"\\;_=\n\0é", "**", "sqrt", "import", "99"]
    for _ in range(3000):
        text = "".join(random.choices(signs, k=random.randint(1, 7)))
        for parse in (parse_field, ideal, lambda text: ideal(text, QQ)):
            try:
                read += parse(text) is not None
            except ValueError as error:
                assert "\n" not in str(error)
                assert str(error).startswith(("cannot read", "the ", "no field"))
    assert read > 100
