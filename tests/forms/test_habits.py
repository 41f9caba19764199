"""The names that users bring from Sage's classical forms."""

from operator import add, floordiv, mod, mul, sub, truediv

import pytest
from common import field
from sage.modular.modform.constructor import CuspForms, Newforms
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ

from sage_hmf import HilbertCuspForms, HilbertModularForms, HilbertModularFormsRing, HilbertNewforms
from sage_hmf.forms import habits

F, w = field("w^2-w-1")


def test_subspaces_and_their_complements():
    M = HilbertModularForms(F, 2 * (2 * w + 5))
    S = M.cuspidal_subspace()
    assert S.complement() == M.eisenstein_subspace() and M.complement().is_zero()
    assert S.is_cuspidal() and S.complement().is_eisenstein() and not M.is_cuspidal()
    new, old = S.new_subspace(), S.old_subspace()
    assert new.complement() == old + S.complement() and new.is_new() and old.is_old(2)
    whole = HilbertCuspForms(F, M.level())
    assert whole.old_subspace().complement() == new and whole.zero_submodule().complement() is whole
    with pytest.raises(ValueError, match="many complements"):
        whole.submodule([HilbertCuspForms(F, 2 * w + 5).gen()]).complement()


def test_coefficients_and_the_default_bound():
    (f,), (g,) = HilbertNewforms(QQ, 11), Newforms(11)
    assert f.coefficients(9) == g.coefficients(range(1, 10)) and f.coefficient(7) == g[7]
    assert (
        str(f.q_expansion())
        == str(g.q_expansion())
        == str(HilbertCuspForms(QQ, 11)(f).q_expansion())
    )
    (h,) = HilbertNewforms(F, 2 * w + 5)
    assert h.coefficients(9) == [1, -3, -2, 2] and h.coefficients([F.ideal(2), 3]) == [-3, 2]
    assert h.q_expansion() == h.q_expansion(11) and all(
        HilbertCuspForms(QQ, 389).q_expansion_basis()
    )
    conductor = h.lseries().conductor
    assert conductor() == conductor == 31 * 5**2 and conductor + 1 == 776
    n = conductor()
    for operation in add, sub, mul, truediv, floordiv, mod, divmod, pow:
        for other in 2, n - 1, conductor:
            assert operation(conductor, other) == operation(n, other + 0)
            assert operation(other, conductor) == operation(other + 0, n)


def test_eigenvalues_of_an_operator():
    T, theirs = HilbertCuspForms(QQ, 67).T(2), CuspForms(67).hecke_matrix(2)
    assert sorted(map(QQbar, T.eigenvalues())) == sorted(map(QQbar, theirs.eigenvalues()))
    assert T.eigenvalues(extend=False) == [2]
    for S in HilbertCuspForms(QQ, 23, base_ring=GF(7)), HilbertCuspForms(F, 4, (2, 6)):
        roots = S.T(3).eigenvalues()
        assert len(roots) == S.dimension() and sum(roots) == S.T(3).trace()


def test_advice():
    S = HilbertCuspForms(F, 2 * w + 5)
    R = HilbertModularFormsRing(QQ)
    things = S, S.T(2), R, R.gen()
    for thing, advice in zip(
        things, [habits.SPACES, habits.OPERATORS, habits.RINGS, habits.GRADED_FORMS]
    ):
        for name, text in advice.items():
            with pytest.raises(AttributeError) as error:
                getattr(thing, name)
            assert text in str(error.value)
    for form in S.gen(), S.newforms()[0]:
        assert not hasattr(form, "nothing")
        with pytest.raises(AttributeError, match="use q_expansion"):
            form.qexp()
    with pytest.raises(TypeError, match="one at a time"):
        HilbertCuspForms(F, F.primes_above(31))
