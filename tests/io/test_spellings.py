"""Fields, ideals and lists as Magma, Sage, TeX, the LMFDB and spreadsheets write them."""

import pytest
from common import field
from sage.rings.rational_field import QQ

from sage_hmf.cli import main
from sage_hmf.io.parsing import generator_doubt, parse_field, parse_ideal
from sage_hmf.tables.level_list import read_levels

F, w = field("w^2-w-1")


@pytest.mark.parametrize(
    "text",
    [
        *["w^2-w-1;", "Q(sqrt5) ;", "$w^2 - w - 1$", r"\(w^{2} - w - 1\)", "QuadraticField( 5 )"],
        *[
            r"\Q(\sqrt{5})",
            r"\(\Q(\sqrt{5}) \)",
            r"$\mathbb{Q}\left(\sqrt 5\right)$",
            r"\QQ(\sqrt5)",
        ],
        *["q(sqrt5)", "Q(SQRT5)", "qq[Sqrt(5)]", "quadraticfield(5);", "F := QuadraticField(5);"],
        *["NumberField(x^2-x-1)", "NumberField( x**2 - x - 1, 'w' )", "numberfield(w^2-w-1)"],
        *["F.<w> = NumberField(x^2 - x - 1)", "F<w> := NumberField(x^2-x-1);", "K = Q(√5)"],
        *["w^2 = w + 1", "NumberField(R![-1, -1, 1])", "F.<w> = NumberField(R([-1,-1,1]))"],
        *["NumberField(Polynomial([-1,-1,1]))", "nfinit(Polrev([-1, -1, 1]))", "bnfinit(y^2-y-1)"],
        *['NumberField(t^2-t-1, names="w")', "Q(ζ5)⁺", r"\Q(\zeta_{5})^+"],
    ],
)
def test_the_golden_field(text):
    K = parse_field(text)
    assert K.polynomial().list() == [-1, -1, 1] and str(K.gen()) == "w"


@pytest.mark.parametrize(
    "text, coefficients, name",
    [
        *(
            (text, [-1, 3, 3, -4, -1, 1], "w")
            for text in [
                "Q(ζ11)⁺",
                "Q(zeta11)+",
                "Q(ζ₁₁)^+",
                r"$\Q(\zeta_{11})^{+}$",
                "q(Zeta_11)+",
            ]
        ),
        (r"\Q(\sqrt{2}, \sqrt{3})", [1, 0, -4, 0, 1], "w"),
        ("K.<a> = QuadraticField(5)", [-5, 0, 1], "a"),
        ("QuadraticField(5, 's')", [-5, 0, 1], "s"),
        ("K<b> := NumberField(x^2-3)", [-3, 0, 1], "b"),
    ],
)
def test_other_fields(text, coefficients, name):
    K = parse_field(text)
    assert (K.polynomial().list(), str(K.gen())) == (coefficients, name)
    assert not generator_doubt(text)


@pytest.mark.parametrize(
    "text", ["Rationals()", "Rationals();", "RationalField()", "Rational Field", "q", r"$\Q$", "ℚ"]
)
def test_the_rationals(text):
    assert parse_field(text) is QQ and parse_ideal("11*ZZ", QQ, "it") == [11]


@pytest.mark.parametrize(
    "text, expected",
    [
        *((text, 31) for text in ["31;", "31*ZF", "31 * ZF;", "ZF*31", "31*OK", "31 O_F", "ZF!31"]),
        *((text, 31) for text in [r"31\mathcal{O}_F", "31*Integers(F)", "NN := 31*ZF;", "N = 31"]),
        *(
            (text, 3 * w + 14)
            for text in ["3W+14", "(3*w+14)*ZF", r"$3\cdot w + 14$", "F!(3*w+14)"]
        ),
        *((text, 3 * w + 14) for text in ["ideal<ZF | 3*w+14>", "F.ideal(3*w + 14)"]),
        *(
            (text, w + 3)
            for text in ["ideal<ZF | 11, w+3>", "ideal< ZF|[11, w+3] >;", "Ideal(11, w+3)"]
        ),
        *((text, w + 3) for text in [r"\langle 11, w+3 \rangle", r"\frac{7+\sqrt{5}}{2}"]),
        *(
            (text, 5 * w - 2)
            for text in ["$[31, 31, 5w - 2]$", r"\(\left[31, 31, 5 w - 2\right]\)"]
        ),
        ("NN := ideal<ZF | {31, 31, 5*w - 2}>;", 5 * w - 2),
        ("NN = ZF.ideal([31, 31, 5*w - 2])", 5 * w - 2),
        ("ideal<ZF | {4, 2, 2}>", 2),
        ("ideal<ZF | 11, w+3>^2 * (2*ZF)", 2 * (w + 3) ** 2),
        ("1*ZF", 1),
        ("ZF", 1),
    ],
)
def test_ideals(text, expected):
    assert F.ideal(parse_ideal(text, F, "it")) == F.ideal(expected)


def test_an_ideal_that_is_not_principal():
    K, v = field("w^2-15")
    assert K.ideal(parse_ideal("ideal<ZF | 2, w+1>", K, "it")) == K.ideal(2, v + 1)


@pytest.mark.parametrize("text", ["31; 41", "3*w + 14*ZF", "w = 3", "ideal<ZF | 2", "ZF + 1"])
def test_what_stays_refused(text):
    with pytest.raises(ValueError, match="cannot read"):
        parse_ideal(text, F, "it")


def test_the_command(capsys):
    for level in "3W+14;", "3x+14":
        assert main(["Newforms", "NumberField(x^2-x-1)", "--Level", level, "--character=ALL"]) == 0
        assert "of norm 229" in capsys.readouterr().out
    assert main(["newforms", "QuadraticField( 5 )", "--level", "W+4"]) == 2
    assert "w is ambiguous" in capsys.readouterr().err
    assert main(["export", "no such table", "--format", "Magma"]) == 2
    assert "format" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "1,11\n2,w+3\n3,(11, w+3)^2",
        '0;11\n1;w+3\n2;"(11, w+3)^2"',
        "1\t11\n2\tw+3\n3\t(11, w+3)^2",
        "1. 11\n2. w+3\n3. (11, w+3)^2",
        ',level\n0,11\n1,w+3\n2,"(11, w+3)^2"',
        '#,level\n1,11\n2,w+3\n3,"(11, w+3)^2"',
        'index,level\n1,11\n2,w+3\n3,"(11, w+3)^2"',
        '"level"\n"1","11"\n"2","w+3"\n"3","(11, w+3)^2"',
        'norm,generator\n121,11\n11,w+3\n121,"(11, w+3)^2"',
        'Level norm,Level generators,label\n121,11,121.1\n11,w+3,11.1\n121,"(11, w+3)^2",121.2',
        "Levels for the Fermat equation\n11\nw+3\n(11, w+3)^2",
        'Table 2: Q(sqrt5),\nExported in May,\n,\nnorm,level\n121,11\n11,w+3\n121,"(11, w+3)^2"',
        '"level\n(generators)",note\n11,"two\nlines"\n"w +\n3",\n"(11,\nw+3)^2",',
        '"11\n"\nw+3\n"(11,\r\n w+3)^2"',
        "1.1E+01\nw+3\n(11, w+3)^2",
        "level;note\n1,10E+01;\nw+3;\n(11, w+3)^2;",
        "11*ZF;\nideal<ZF | 11, w+3>;\n$[121, 121, w + 36]$",
    ],
)
def test_lists(text, tmp_path):
    (path := tmp_path / "levels").write_text(text)
    assert list(map(F.ideal, read_levels(path, F))) == list(map(F.ideal, [11, w + 3, (w + 3) ** 2]))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("1.23E+05", "rounded"),
        ("1.15E+01", "no integer"),
        ("1,000\n2,000", "several columns"),
        ("1,w+3\n3,w+4", "several columns"),
        ("alpha + 3\n11", "line 1"),
        ("11\nLevels of the second kind\n7", "line 2"),
    ],
)
def test_lists_that_stay_refused(text, cause, tmp_path):
    (path := tmp_path / "levels").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_levels(path, F)


@pytest.mark.parametrize(
    "heading",
    [
        *("norm", "Norms;", "Table 1\nLevel norm", "norm of the level", "Conductor norm", "Norme"),
        *("Norma del nivel", "Idealnorm", "cond_norm", "Nm", "N(level)", "N(𝔑)", "|N|", "Норма"),
        *("范数", "Norms\nfrom my notes", "Norm\nN", "absolute norm,"),
    ],
)
def test_a_column_of_norms_is_no_list_of_levels(heading, tmp_path):
    (path := tmp_path / "levels").write_text(f"{heading}\n11\n31\n", "utf-8")
    with pytest.raises(ValueError, match="a norm does not determine a level"):
        read_levels(path, F)
    assert read_levels(path, QQ) == [(11,), (31,)]


@pytest.mark.parametrize("title", ["# norms", "Levels up to norm 1000", "Conducteur", "Größe"])
def test_integers_under_a_doubtful_title_give_a_warning(title, tmp_path, recwarn):
    (path := tmp_path / "levels").write_text(f"{title}\n11\nw+3\n", "utf-8")
    assert len(read_levels(path, F)) == 2 and not recwarn
    path.write_text(f"{title}\n11\n31\n", "utf-8")
    with pytest.warns(UserWarning, match="not as norms"):
        assert read_levels(path, F) == [(11,), (31,)]
