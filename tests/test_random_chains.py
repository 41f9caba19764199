"""
Random small spaces, random chains of public operations on them, and routes that must agree.

A failure names its seed, and ``chain(seed)`` repeats it. The long test has a hundred times as many.
"""

from contextlib import contextmanager
from functools import cache
from math import prod
from random import Random
from warnings import catch_warnings

import pytest
from common import agrees, field, x
from sage.algebras.quatalg.quaternion_algebra import QuaternionAlgebra
from sage.categories.homset import Hom
from sage.misc.persist import dumps, loads
from sage.rings.complex_mpfr import ComplexField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field import CyclotomicField, NumberField
from sage.rings.rational_field import QQ

from sage_hmf import (
    HilbertCuspForms,
    HilbertModularForms,
    QuaternionicModularForms,
    central_characters,
    quaternion_algebra,
)
from sage_hmf.hecke.subspace import Unstable

CHAINS, STEPS = 20, 5
LARGEST = 14  # dimension over Q of a first space, which a step may multiply by 3

#: With the largest norm of a level. They have the narrow class numbers 1, 1, 1, 2, 2, 4, 3, 1, 1.
FIELDS = [
    *[("Q", 60)] * 4,
    *[("w^2-w-1", 100), ("w^2-2", 50), ("w^2-3", 30), ("w^2-10", 9)] * 2,
    *[("w^2-15", 4), ("w^2-w-57", 1), ("w^3-w^2-2*w+1", 60), ("w^2-20", 50)],
]


@cache
def ideals(F, bound):
    if F is QQ:
        return list(map(Integer, range(1, bound + 1)))
    return [N for same in F.ideals_of_bdd_norm(bound).values() for N in same]


def prime_factors(N):
    return [p for p, _ in N.factor()]


def is_coprime(a, b):
    return not set(prime_factors(a)) & set(prime_factors(b))


def small_primes(F):
    return [p for p in ideals(F, 13) if p.is_prime()]


def norm(a):
    return a if isinstance(a, Integer) else Integer(a.norm())


def draw_space(random):
    polynomial, bound = random.choice(FIELDS)
    F = QQ if polynomial == "Q" else field(polynomial)[0]
    level, n = random.choice(ideals(F, bound)), F.degree()
    weights = [2, 2, 2, 3, 4] + {1: [1, 6, 12], 2: [(2, 4), (3, 5)], 3: []}[n]
    weight = random.choice(weights)
    characters = central_characters(F, weight, level)
    options = {"character": random.choice([None] * len(characters) + characters + [None])}
    if weight == 1:
        level = random.choice([23, 31, 39, 44, 46, 47, 52, 56, 57, 62])
        options = {"character": random.choice(central_characters(F, 1, level))}
    if random.random() < 0.75 or weight == 1:
        has_choice = F is QQ and weight == 2 and options["character"] is None
        method = random.choice([None, "indefinite"]) if has_choice or n == 3 else None
        make = random.choice([HilbertCuspForms, HilbertModularForms])
        return make(F, level, weight, method=method, **options)
    ramified = random.sample(small_primes(F), random.choice([1, 2]) if n < 3 else 1)
    D = prod(ramified)
    if not is_coprime(D, level):
        return None
    if F is QQ:
        return QuaternionicModularForms(QuaternionAlgebra(D), level, weight, **options)
    split = {"split_place": 0} if (n + len(ramified)) % 2 else {}
    B = quaternion_algebra(F, D, **split)
    return QuaternionicModularForms(B, level, weight, **options)


def size(V):
    return V.ambient().dimension() * V.ambient().change_ring(None).base_ring().degree()


def random_space(random):
    while (S := draw_space(random)) is None or not 0 < size(S) <= LARGEST:
        pass
    return S


def is_hilbert(V):
    return not hasattr(V.ambient(), "discriminant")


def discriminant(V):
    return V.level() ** 0 if is_hilbert(V) else V.ambient().discriminant()


def full_level(V):
    return V.level() * discriminant(V)


def good_prime(V, random):
    primes = (p for p in ideals(V.base_field(), 50) if p.is_prime())
    return random.choice([p for p in primes if is_coprime(p, full_level(V))][:3])


def is_forced(V):
    """Return whether the base ring is the one that the weight and the character force."""
    return V.base_ring() is V.ambient().change_ring(None).base_ring()


def has_expansions(V):
    return is_hilbert(V) and not V.base_ring().characteristic()


def absolute_polynomial(a):
    return (a.minpoly() if a.parent() is QQ else a.absolute_minpoly()).change_ring(ZZ)


def random_form(V, random):
    ring = V.base_ring()
    entries = [random.randint(-3, 3) + random.randint(0, 1) * ring.gen() for _ in V.basis()]
    return V.linear_combination_of_basis(entries)


def conductor(V):
    return V.level() ** 0 if V.character() is None else V.character().conductor()


def higher_level(V, random):
    """Return a prime by which the level can grow, unless the space would be too large."""
    allowed = small_primes(V.base_field())
    p = random.choice([p for p in allowed if is_coprime(p, discriminant(V))][:2])
    is_cheap = min(V.weight()) > 1 or V.level() * p < 130
    return p if is_cheap and size(V) * (norm(p) + 1) <= 3 * LARGEST else None


def random_operator(V, random):
    """Return a function that makes one operator on any space like this one."""
    bad = prime_factors(full_level(V))
    involutions = [p for p in bad if is_coprime(p, conductor(V))]
    p, q = good_prime(V, random), random.choice(bad or [V.level()])
    choices = [lambda W: W.T(p), lambda W: W.T(q), lambda W: W.T(p * q), lambda W: W.T(p**2)]
    choices.append(lambda W: Hom(W, W)(W.diamond_bracket_matrix(p)))
    if involutions:
        r = random.choice(involutions)
        choices += [lambda W: W.atkin_lehner_operator(r)] * 2
    return random.choice(choices)


def stable(operator, V):
    """Return an operator with its matrix, or ``None`` if it does not preserve the space."""
    try:
        (T := operator(V)).matrix()
    except Unstable:
        return None
    return T


def larger_field(V, random):
    if (ring := V.base_ring()) is QQ:
        fields = [CyclotomicField(4), CyclotomicField(3), NumberField(2 * x**2 - 7, "b")]
        return random.choice(fields)
    if hasattr(ring, "_n") and random.random() < 0.5:
        return CyclotomicField(ring._n() * random.choice([3, 4]))
    return ring.extension(x**2 - 19, "b")


def finite_field(V, random):
    """Return one to which the base ring reduces."""
    ell = random.choice([2, 3, 5, 7, 11, 101])
    if V.base_ring() is QQ:
        return GF(ell ** random.choice([1, 1, 2]), "z")
    return random.choice(V.base_ring().primes_above(ell)).residue_field()


@contextmanager
def unless_refused(ring):
    """The manual allows these errors modulo ℓ."""
    try:
        yield
    except ValueError as error:
        causes = "no reduction modulo", "division by the characteristic", "different lattices"
        if not ring.characteristic() or not any(cause in str(error) for cause in causes):
            raise


# The steps of a chain. Each takes a space to another.


def named_part(V, random):
    p = random.choice([None, *prime_factors(V.level())])
    parts = [V.cuspidal_submodule, V.eisenstein_submodule]
    return random.choice(parts + [lambda: V.new_submodule(p), lambda: V.old_submodule(p)] * 2)()


def galois_orbits(V, random):
    parts = V.decomposition() if is_forced(V) else V.T(good_prime(V, random)).decomposition()
    assert sum(W.dimension() for W in parts) == V.dimension()
    return sum(random.sample(list(parts), random.randint(1, len(parts))))


def kernel(V, random):
    p = good_prime(V, random)
    g, e = random.choice(list(V.T(p).fcp()))
    W, T = V.hecke_kernel({p: g}), g(V.T(p)) ** e
    assert W.dimension() == e * g.degree() and T.kernel() == W and W + T.image() == V
    return random.choice([W, T.image(), V.hecke_kernel({p: g}, generalized=False)])


def other_ring(V, random):
    ring = random.choice([larger_field, finite_field])
    return V.change_ring(ring(V, random)) if is_forced(V) else V


def reloaded(V, random):
    return loads(dumps(V))


def raised(V, random):
    if (p := higher_level(V, random)) is None:
        return V
    image = V.degeneracy_map(V.level() * p, p ** random.randint(0, 1)).image()
    assert image.dimension() == V.dimension()
    return image


def lowered(V, random):
    primes = [p for p in prime_factors(V.level()) if (p * conductor(V)).divides(V.level())]
    if not primes:
        return V
    p = random.choice(primes)
    return V.degeneracy_map(V.level() / p, p ** random.randint(0, 1)).image()


def combined(V, random):
    W = named_part(V.ambient(), random)
    both, common = V + W, V.intersection(W)
    assert both.dimension() + common.dimension() == V.dimension() + W.dimension()
    assert common <= V <= both and common <= W <= both
    return random.choice([both, common])


# The routes that must agree.


def operators_restrict(V, random):
    operator, f = random_operator(V, random), random_form(V, random)
    whole = operator(V.ambient())
    if (T := stable(operator, V)) is None:
        factors = [whole, *map(V.ambient().T, prime_factors(full_level(V)))]
        assert not all(U(g) in V for U in factors for g in V.basis())
    else:
        assert T(f) == whole(f) and whole.restrict(V) == T
        assert (T**3).matrix() == T.matrix() ** 3 and not T.minpoly()(T + 0).matrix()


def extension_commutes(V, random):
    if not is_forced(V):
        return operators_restrict(V, random)
    ring, operator, p = larger_field(V, random), random_operator(V, random), good_prime(V, random)
    W = V.change_ring(ring)
    assert W.dimension() == V.dimension() and V.ambient().change_ring(ring) >= W
    T, U = stable(operator, V), stable(operator, W)
    assert (T is None) == (U is None)
    if T is not None:
        assert (T + 2).base_extend(ring) == U + 2 and U.charpoly() == T.charpoly().change_ring(ring)
        assert (T - 1).kernel().change_ring(ring) == (U - 1).kernel()
    g = random.choice(list(V.T(p).fcp()))[0]
    assert V.hecke_kernel({p: g}).change_ring(ring) == W.hecke_kernel({p: g})
    assert V.new_submodule().change_ring(ring) == W.new_submodule()
    if (q := higher_level(V, random)) is not None:
        d, e = (U.degeneracy_map(V.level() * q, q) for U in (V, W))
        assert (1 * d).base_extend(ring) == e and d.image().change_ring(ring) == e.image()
    f = random_form(V, random)
    assert f in W and W.T(p)(W(f)) == W(V.T(p)(f))
    if is_hilbert(V):
        assert W(f) == f == V(W(f))
        assert list(W(f).q_expansion(9).coefficients().values()) == [
            ring(c) for c in f.q_expansion(9).coefficients().values()
        ]
    operators_restrict(W, random)
    saving_changes_nothing(W, random)


def reduction_commutes(V, random):
    if not is_forced(V):
        return maps_compose(V, random)
    k, operator, p = finite_field(V, random), random_operator(V, random), good_prime(V, random)
    W = V.change_ring(k)
    k = W.base_ring()
    assert W.dimension() == V.dimension() == W.basis_matrix().rank()
    with unless_refused(k):
        if (T := stable(operator, V)) is not None:
            U = operator(W)
            U.matrix()
            assert U.charpoly() == k["x"](list(map(k, T.charpoly())))
    g, e = random.choice(list(W.T(p).fcp()))
    assert W.hecke_kernel({p: g}).dimension() == e * g.degree()
    assert W.hecke_kernel({p: g}, generalized=False) == g(W.T(p)).kernel()
    with unless_refused(k):
        operators_restrict(W, random)
    with unless_refused(k):
        inclusions_are_injective(W, random)
    saving_changes_nothing(W, random)


def larger_space(V, random):
    """Return one that contains it: of higher level, with Eisenstein series, or all characters."""
    ring, character, level = V.base_ring(), V.character(), V.level()
    if random.random() < 0.7 and (p := higher_level(V, random)) is not None:
        level *= p
    if norm(conductor(V)) == 1 and not ring.characteristic() and random.random() < 0.5:
        character = None
    if not is_hilbert(V):
        B = V.ambient().quaternion_algebra()
        return QuaternionicModularForms(B, level, V.weight(), character=character, base_ring=ring)
    is_cuspidal = V.is_cuspidal() and not (ring.characteristic() and "modular" in repr(V))
    make = random.choice([HilbertModularForms, HilbertCuspForms][: 1 + is_cuspidal])
    # Modulo ℓ, another character or method would reduce another lattice.
    method = V.ambient()._plain.method if ring.characteristic() else None
    return make(
        V.base_field(), level, V.weight(), character=character, base_ring=ring, method=method
    )


def inclusions_are_injective(V, random):
    S, f = larger_space(V, random), random_form(V, random)
    assert V <= S and f in S and S(f) == f and V(S(f)) == f
    assert S.submodule(V.basis()).dimension() == V.dimension()
    p = good_prime(S, random)
    assert S.T(p)(S(f)) == S(V.T(p)(f))
    g = random_form(S, random)
    assert f + g == S(f) + g == g + f and (f + g) - g == f
    if has_expansions(V):
        assert S(f).q_expansion(12) == f.q_expansion(12)


def maps_compose(V, random):
    """Up and down is the degree, and the involution exchanges the two ways up."""
    if (q := higher_level(V, random)) is None:
        return
    S, p, f = V.ambient(), good_prime(V, random), random_form(V, random)
    up = V.degeneracy_map(S.level() * q)
    U, down = up.codomain(), up.codomain().degeneracy_map(S.level())
    assert (down * up)(f) == (norm(q) + is_coprime(q, S.level())) * f
    assert p == q or U.T(p) * up == up * V.T(p)
    assert U.T(q)(V.degeneracy_map(U.level(), q)(f)) == up(f) == U(f)
    T = V.T(p) + 1
    assert T.rank() + T.kernel().dimension() == V.dimension()
    assert not T.det() or (~T)(T(f)) == f == (T**-2 * T**2)(f)


def products_agree(V, random):
    if not has_expansions(V) or V.base_field().degree() > 2:
        return
    f, g = random_form(V, random), random_form(V, random)
    E = HilbertModularForms(V.base_field(), 1, 4, character=1).eisenstein_series()[0]
    c = V.base_ring().gen() + 2
    assert ((c * f + g) * E).q_expansion(8) == (c * (E * f) + g * E).q_expansion(8)
    left, right = (f * E).restriction_to_diagonal(3), f.restriction_to_diagonal(3)
    assert left == right * E.restriction_to_diagonal(3)


def relatives_agree(V, random):
    """A twist, a conjugate and a reduction have the eigenvalues that define them."""
    if not is_forced(V) or not (forms := V.newforms()):
        return
    f, F, p = random.choice(forms), V.base_field(), good_prime(V, random)
    for r in f.reductions(random.choice([2, 3, 5])):
        assert absolute_polynomial(f[p])(r[p]) == 0
    assert f.elimination_bound({p: f.hecke_polynomial(p)}) == 0
    if F is not QQ:
        g = f.galois_conjugate(sigma := random.choice(F.automorphisms()))
        assert absolute_polynomial(g[sigma(p)]) == absolute_polynomial(f[p])
    elif f.level() < 30 and f.weight() < (5,):
        d = random.choice([-3, -4, 5])
        g = f.twist(d)
        if is_coprime(p, Integer(d)):
            sign = Integer(d).kronecker(p)
            assert g.hecke_polynomial(p)(sign * x).monic() == f.hecke_polynomial(p)
        assert g.twist(d) == f


def systems_are_reductions(V, random):
    """The systems of a space have its Hecke polynomial, and the images of its newforms."""
    ell, p = random.choice([2, 3, 5]), good_prime(V, random)
    if not is_forced(V) or norm(p) % ell == 0:
        return
    systems = V.eigensystems(ell)
    if V.base_ring() is QQ:
        found = prod(r[p].minpoly("x") ** (r.multiplicity() * r.degree() // r[p].minpoly().degree())
                     for r in systems)  # fmt: skip
        assert found == V.hecke_polynomial(p).change_ring(GF(ell))
    for f in V.newforms()[:1] if max(V.weight()) > 1 else ():
        names = {r.projective_image() for r in f.reductions(ell)}
        assert names <= {r.projective_image() for r in systems}
        assert ("reducible" in names) == (ell in f.galois_representation().reducible_primes())


def algebra_has_the_operators(V, random):
    if is_forced(V):
        try:
            with catch_warnings(action="ignore"):  # of primes at which it is not proved
                T = V.hecke_algebra()
        except Unstable:  # under some U_p
            return
        a = V.T(good_prime(V, random))
        assert a * a - 3 in T and QQ(1) / 2 not in T
        assert T.rank() == V.dimension() * V.base_ring().degree()


def twists_keep_the_local_type(V, random):
    for f in V.newforms()[:1] if is_forced(V) and max(V.weight()) > 1 else ():
        g, p = f.twist(random.choice([-3, -4, 5])), good_prime(V, random)
        is_mixed = len({k % 2 for k in V.weight()}) > 1
        n = next(q for q in (7, 11, 13) if norm(f.level()) % q) if is_mixed else p
        a = f.hecke_eigenvalue(n, naive=is_mixed)
        assert all(s(a) == chi(n) * a for s, chi in f.inner_twists())
        assert len(g.inner_twists()) == len(f.inner_twists())
        for q in prime_factors(f.level()):
            assert f.local_component(q).species() == g.local_component(q).species()


def expansions_follow_operators(V, random):
    if not has_expansions(V):
        return
    f, p = random_form(V, random), good_prime(V, random)
    assert V.T(p)(f).q_expansion(1)[1] == f.q_expansion(norm(p))[p]
    assert V(f.q_expansion(V.sturm_bound())) == f
    if (q := higher_level(V, random)) is not None:
        shifted = V.degeneracy_map(V.level() * q, q)(f).q_expansion(norm(q) * norm(p))
        assert shifted[q * p] == f.q_expansion(norm(p))[p] and shifted[1] == 0


def newforms_are_eigenforms(V, random):
    p = good_prime(V, random)
    for f in V.newforms()[:2] if is_forced(V) else ():
        assert f.hecke_polynomial(p).divides(V.hecke_polynomial(p)) and f in V
        assert loads(dumps(f)) == f and loads(dumps(f))[p] == f[p]
        if f.dimension() < 5:
            degree = f.hecke_eigenvalue_field().absolute_degree()
            polynomials = map(absolute_polynomial, f.hecke_eigenvalues(12).values())
            traces = [-g[g.degree() - 1] * degree / g.degree() for g in polynomials]
            assert f.eigenvalue_array(12)[1].tolist() == traces
        if is_hilbert(V) and f.dimension() < 5:
            W = V.change_ring(f.hecke_eigenvalue_field())
            assert W.T(p)(W(f)) == f[p] * W(f) == f[p] * f
            assert loads(dumps(f[p] * f + f)) == (f[p] + 1) * W(f)


def low_precision_agrees(V, random):
    F, prec = V.base_field(), random.choice([10, 17, 30])
    if not has_expansions(V) or F.degree() > 2 or F.discriminant() > 12:
        return
    f, C = random_form(V, random), ComplexField(53)
    z = [C(random.choice([0, 0.5, random.random()]), 0.7 + random.random()) for _ in V.weight()]
    j = random.randrange(len(f.q_expansion(0).components()))
    high = f(z, j, prec=prec + 30)
    assert agrees(f(z, j, prec=prec), high) and agrees((f * f)(z, j, prec=prec), high**2)
    is_small = is_forced(V) and norm(V.level()) * F.discriminant() ** 2 < 3000
    for g in V.newforms()[:1] if is_small else ():
        s = random.choice([QQ(random.randint(-4, 30)) / 2, C(max(V.weight()) / 2, 2), 60])
        j, order = random.randrange(g.dimension()), random.choice([0, 0, 1, 2])
        assert agrees(*(g.lseries(j, bits).derivative(s, order) for bits in (prec, prec + 20)))
        L = g.lseries(j, 20).twist(random.choice([-1, -3, 5] if F is QQ else [-1]))
        assert L.check_functional_equation() < 1e-5
        if set(V.weight()) == {2}:
            low, high = (g.periods(j, bits) for bits in (prec, prec + 20))
            assert all(agrees(low[e], high[e]) for e in high)


def orders_are_counted(V, random):
    if hasattr(M := V.ambient_module(), "class_number"):
        assert 1 <= M.type_number() <= M.class_number() == len(M.right_ideals())


def saving_changes_nothing(V, random):
    p, f = good_prime(V, random), random_form(V, random)
    T = V.T(p) * V.T(p) + 1
    W, g, U = loads(dumps([V, f, T]))
    assert (W, g, U) == (V, f, T) and W.hecke_polynomial(p) == V.hecke_polynomial(p)
    assert U(g) == T(f) and W.T(p)(g) == V.T(p)(f)
    if has_expansions(V):
        h = f * (g := random_form(V, random)) - g**2 / 3
        assert loads(dumps(h)).q_expansion(9) == h.q_expansion(9)


MOVES = [named_part, named_part, galois_orbits, kernel, raised, raised, lowered, combined]
MOVES += [other_ring, other_ring, reloaded]
ROUTES = [
    *[extension_commutes, reduction_commutes, inclusions_are_injective] * 2,
    operators_restrict,
    maps_compose,
    products_agree,
    relatives_agree,
    systems_are_reductions,
    algebra_has_the_operators,
    twists_keep_the_local_type,
    expansions_follow_operators,
    newforms_are_eigenforms,
    low_precision_agrees,
    orders_are_counted,
    saving_changes_nothing,
]


#: Those that have a meaning in mixed parity, and that keep the base ring of an operator apart.
MIXED_MOVES = [named_part, galois_orbits, raised, reloaded]
MIXED_ROUTES = [
    products_agree,
    expansions_follow_operators,
    low_precision_agrees,
    saving_changes_nothing,
    twists_keep_the_local_type,
]


def mixed_space(random):
    while True:
        F, _ = field(random.choice(["w^2-w-1", "w^2-2", "w^2-3", "w^2-w-3"]))
        level, weight = random.choice(ideals(F, 50)), random.choice([(2, 3), (3, 2), (3, 4)])
        for chi in central_characters(F, weight, level)[:1]:
            if 0 < size(S := HilbertCuspForms(F, level, weight, character=chi)) <= LARGEST:
                return S


def chain(seed, start=random_space, routes=ROUTES, moves=MOVES):
    random = Random(seed)
    V = start(random)
    for _ in range(STEPS):
        route, move = random.choice(routes), random.choice(moves)
        print(f"seed {seed}: {route.__name__}, then {move.__name__}, on {V}")
        with unless_refused(V.base_ring()):
            route(V, random)
        with unless_refused(V.base_ring()):
            V = W if (W := move(V, random)).dimension() else V


@pytest.mark.parametrize("seed", range(CHAINS))
def test_routes_agree(seed):
    chain(seed)


@pytest.mark.long
@pytest.mark.parametrize("hundred", range(CHAINS))
def test_routes_agree_in_a_hundred_times_as_many(hundred):
    for seed in range(100 * hundred, 100 * hundred + 100):
        chain(CHAINS + seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(CHAINS))
def test_routes_agree_in_mixed_parity(seed):
    chain(seed, mixed_space, MIXED_ROUTES, MIXED_MOVES)
