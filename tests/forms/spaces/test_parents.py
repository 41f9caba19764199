"""Spaces, elements and morphisms behave as Sage's own."""

import subprocess
import sys

import pytest
from common import FIXTURES, field, saved_by_sage_10, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.categories.hecke_modules import HeckeModules
from sage.categories.homset import End, Hom
from sage.libs.pari import pari
from sage.misc.latex import latex
from sage.misc.persist import dumps, load, loads
from sage.misc.randstate import random, set_random_seed
from sage.misc.sage_unittest import TestSuite as Suite
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    HilbertNewforms,
    QuaternionicModularForms,
    ShimuraCurve,
)
from sage_hmf.cusp_forms.choice import explicit
from sage_hmf.forms.storage import VERSION, restore
from sage_hmf.hecke.operators import hecke
from sage_hmf.quaternions.algebra import with_order
from sage_hmf.quaternions.order import maximal_order

F, w = field("w^2-w-1")
S = HilbertCuspForms(F, 2 * (3 * w + 7))
M = QuaternionicModularForms(QuaternionAlgebra(11), 3)
SPACES = {
    "cusp": lambda: S,
    "zero": lambda: HilbertCuspForms(F),
    "assembled": lambda: HilbertCuspForms(QQ, 66, method="definite"),
    "new": S.new_submodule,
    "old": lambda: S.old_submodule(2),
    "component": lambda: S.decomposition()[-1],
    "kernel": lambda: (M.T(2) + 2).kernel(),
    "classical": lambda: HilbertCuspForms(QQ, 44),
    "indefinite": lambda: QuaternionicModularForms(QuaternionAlgebra(15), 4),
    "quaternionic": lambda: M,
    "cuspidal": M.cuspidal_submodule,
    "eisenstein": M.eisenstein_submodule,
    "parallel": lambda: HilbertCuspForms(F, 4, 4),
    "nonparallel": lambda: HilbertCuspForms(F, 2 * w + 6, (2, 4)),
    "nonparallel new": lambda: HilbertCuspForms(F, 8, (4, 2)).new_submodule(),
    "nonparallel kernel": lambda: HilbertCuspForms(F, 8, (4, 2)).T(2).kernel(),
    "no odd forms": lambda: HilbertCuspForms(F, 31, (3, 5)),
    "character": lambda: HilbertCuspForms(field("w^2-10")[0], character=1),
}


@pytest.mark.parametrize("name", SPACES)
def test_suite(name):
    V = SPACES[name]()
    assert V in HeckeModules(V.base_ring())
    for thing in (V, V.an_element(), V.T(7), V.T(7) ** 2 + 1, End(V), V.atkin_lehner_operator(1)):
        Suite(thing).run(raise_on_failure=True)
        assert repr(thing) and latex(thing)
    assert V.hecke_matrix(7).is_immutable() and V.hecke_matrix(49).is_immutable()
    assert all(
        V.T(7)(f) == V.linear_combination_of_basis(row)
        for f, row in zip(V.basis(), V.hecke_matrix(7))
    )


def test_coercion():
    f, g = S.new_submodule().gen(), S.old_submodule().gen()
    assert (f + g).parent() is S and f + g - g == f
    assert f in S and f not in S.old_submodule() and M.gen() not in S
    assert S.T(3)(f) == S.new_submodule().T(3)(f)
    assert hash(S(f)) == hash(f)
    assert all(h in S and h not in S.old_submodule() and h not in M for h in S.newforms())


def test_morphisms():
    old, lower = S.old_submodule(2), HilbertCuspForms(F, 3 * w + 7)
    first, second = lower.degeneracy_map(S.level()), lower.degeneracy_map(S.level(), 2)
    assert first.image() + second.image() == old
    assert S.submodule(first.image().basis()).hecke_polynomial(3) == lower.hecke_polynomial(3)
    assert first.is_injective() and not first.is_surjective()
    assert S.T(3).restrict(old) == old.T(3)
    assert Hom(lower, S)([first(f) for f in lower.basis()]) == first
    assert S.T(3).charpoly() == S.hecke_polynomial(3)
    with pytest.raises(ValueError, match="not stable"):
        first.image().atkin_lehner_operator(2).matrix()


def test_polynomials_in_an_operator():
    T, old = S.T(3), S.old_submodule()
    assert (x**2 + 5 * x + 5)(T).kernel() == old == T(old)
    assert 1 - T == QQ(1) - T == -(T - 1) and 2 + T == T + 2
    assert T**0 == 1 and T != 1


def test_inherited_methods():
    T, old = S.T(3), S.old_submodule()
    f, g = old.basis()[:2]
    A, d = T**2 + 5 * T + 5, HilbertCuspForms(F, 3 * w + 7).degeneracy_map(S.level())
    assert S.submodule(A.kernel_basis()) == old and S.submodule(A.image_basis()) == A.image()
    assert Hom(d.domain(), S)(d.matrix("right"), side="right") == d
    assert S.hom(T.matrix()) == S.module_morphism(lambda k: T(S.gen(k)), codomain=S) == T
    assert S.module_morphism(function=T, codomain=S) == T.base_extend(QQ) == T
    assert old.echelon_form([f + g, g, 2 * f]) == [f, g] and (3 * g).coefficient(1) == 3
    small = d.domain().change_ring(GF(3))
    assert len(set(small)) == len(list(small)) == small.cardinality() == 9
    assert small.gen().additive_order() == 3 and not S.is_finite()
    for call in (T.side_switch, End(S).dimension, lambda: S / old):
        with pytest.raises(NotImplementedError):
            call()


def test_coordinates():
    f = S.old_submodule().linear_combination_of_basis([1, 0, 0, 5])
    assert list(f) == f.dense_coefficient_list() == [1, 0, 0, 5] and f[3] == 5
    assert list(S(f)) == f.element().list()


def test_array_is_a_copy_of_the_matrix():
    for V in (S, M, M.cuspidal_submodule()):
        array = V.hecke_array(28)
        assert array.format == "csr"
        assert array.toarray().tolist() == [list(row) for row in V.hecke_matrix(28)]
        V.hecke_array(7).data[:] = 0
        assert V.hecke_array(7).nnz == len(V.hecke_matrix(7).dict())


def test_newform_keeps_its_field():
    f = HilbertNewforms(F, 3 * w + 14, names="t")[1]
    a = f[2]
    g = loads(dumps(f))
    assert g == f and g[2] == a and g[7] == f[7] and str(a.parent().gen()) == "t"


def test_hecke_field_does_not_depend_on_the_algebra():
    first, second = (
        QuaternionicModularForms(QuaternionAlgebra(p), 143 // p).newforms() for p in (11, 13)
    )
    assert [f.hecke_eigenvalues(13) for f in first] == [f.hecke_eigenvalues(13) for f in second]


def test_format_1_opens():
    saved = load(str(FIXTURES / "format-1.sobj"))
    space, new, f = saved["space"], saved["new"], saved["newform"]
    assert (space.dimension(), new.dimension(), space.level().norm()) == (3, 1, 124)
    assert f[2].minpoly().list() == [1, -1, -3, 1]
    assert f[3] == -(f[2] ** 2) + 2 * f[2] + 2  # which had not been computed
    assert saved["operator"](saved["old form"]) == 2 * saved["old form"]
    assert saved["morphism"] == space.T(3) - 2 and saved["span"] == space.old_submodule()
    assert len(saved["ideal"].unit_group()) in (1, 2, 3)
    assert saved["cohomology class"].parent().dimension() == 2
    assert saved["classical form"] in HilbertCuspForms(QQ, 23)
    assert saved["curve"].genus() == 2 and saved["curve"].fundamental_domain() is saved["domain"]
    assert saved["component"].hecke_polynomial(2).list() == [-1, 1, 1]


def test_format_2_opens():
    saved = load(str(FIXTURES / "format-2.sobj"))
    space, f = saved["space"], saved["newform"]
    assert space.weight() == (2, 4) and saved["span"] == space.old_submodule()
    assert (
        saved["old form"] in saved["span"]
        and saved["morphism"] == space.T(3) - space.base_ring().gen()
    )
    assert f in HilbertNewforms(F, 13, (2, 4)) and f.hecke_polynomial(3)(f[3]) == 0
    assert saved["odd form"].parent().hecke_polynomial(saved["prime"]) == x**2 + 12
    assert saved["cohomology class"].parent().weight() == (6,)
    chi, g = saved["character"], saved["newform with character"]
    assert chi.order() == 3 and g.character() == chi == saved["space with character"].character()


def test_newer_formats_and_other_bases_are_refused():
    with pytest.raises(ValueError, match="newer release"):
        restore(VERSION + 1, "form", {})
    _, (version, kind, data) = S.gen().__reduce__()
    with pytest.raises(ValueError, match="basis that differs"):
        restore(version, kind, data | {"basis": M._record()})


@pytest.mark.filterwarnings("ignore:saved coordinates")
@pytest.mark.parametrize("level, weight", [(2 * (3 * w + 7), 2), (2 * w + 6, (2, 4))])
def test_coordinates_from_another_maximal_order(level, weight):
    V = HilbertModularForms(F, level, weight)

    def choose(algebra, *arguments):
        order = maximal_order(algebra)
        rows = tuple(map(tuple, order.basis[::-1].tolist()))
        return explicit(with_order(algebra, rows, order.denominator), *arguments)

    model = V._plain.model(choose)
    theirs = V._kind.matrix(model.matrix(hecke(V._field.prime(3, "p"))).to_sage())
    assert model.record() != V._record()
    entries, records = V._kind.plain(theirs.list()), [model.record()] * 2
    data = {"spaces": (V, V), "entries": entries, "bases": records}
    assert restore(VERSION, "morphism", data) == V.T(3)
    f, g = (
        restore(
            VERSION, "form", {"space": V, "coordinates": V._kind.plain(row), "basis": records[0]}
        )
        for row in (theirs[0], theirs[0] * theirs)
    )
    assert f and V.T(3)(f) == g


def test_random_state_is_left_alone():
    def draws(work):
        set_random_seed(5)
        pari.setrand(5)
        work()
        return random(), pari.getrand()

    def work():
        for K, level in [(field("w^2-w-9")[0], 6), (field("w^3-4*w-1")[0], 4), (QQ, 117), (QQ, 98)]:
            V = HilbertCuspForms(K, level)
            assert [f.hecke_eigenvalues(12) for f in V.newforms()]
            assert [part.hecke_polynomial(5) for part in V.decomposition()]
        for K, level, k in [(field("w^2-7")[0], 2, (3, 5)), (field("w^3-4*w-1")[0], 2, (4, 2, 2))]:
            V = HilbertCuspForms(K, level, k)
            assert [(f[3], f.hecke_polynomial(3)) for f in V.newforms()] and V.hecke_polynomial(3)
        assert ShimuraCurve(QuaternionAlgebra(34), 3).group().relations()

    assert draws(work) == draws(list)


PROGRAM = """
import sys
from sage_hmf import HilbertCuspForms
from common import field
from sage.misc.randstate import set_random_seed
from sage.libs.pari import pari
from sage_hmf.cusp_forms.choice import explicit
set_random_seed(int(sys.argv[1])); pari.setrand(int(sys.argv[1]))
F, w = field("w^2-15")
if sys.argv[1] == "2":
    [f[7] for f in HilbertCuspForms(F, 3).newforms()]
S = HilbertCuspForms(F, 6)
print(S.hecke_matrix(7).list(), [f.hecke_eigenvalues(7) for f in S.newforms()], S._record())
S = HilbertCuspForms(F, [7, w + 1], method="indefinite")
print(S.new_submodule().hecke_matrix(2).list(), S._record())
"""


def test_results_do_not_depend_on_seed_or_history():
    tests = FIXTURES.parent
    runs = [
        subprocess.Popen([sys.executable, "-c", PROGRAM, seed], cwd=tests, stdout=subprocess.PIPE)
        for seed in "12"
    ]
    first, second = (run.communicate(timeout=300)[0] for run in runs)
    assert first and first == second


@saved_by_sage_10
def test_objects_of_format_3_open():
    saved = load(str(FIXTURES / "format-3.sobj"))
    (reduction, a_3), (form, image) = saved["distinct reduction"], saved["lifted form"]
    assert reduction in HilbertNewforms(QQ, 257)[1].reductions(2, distinct=True)
    assert reduction[3].minpoly() == a_3.minpoly() and form and form.parent().T(2)(form) == image
