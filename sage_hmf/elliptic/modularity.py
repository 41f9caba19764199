"""
The theorems that make an elliptic curve E over a totally real field F modular.

- Every curve is so in degree 1 (Wiles; Breuil, Conrad, Diamond and Taylor), in degree 2 (Freitas,
  Le Hung and Siksek, arXiv:1310.7088), in degree 3 (Derickx, Najman and Siksek, arXiv:1901.03436),
  and in degree 4 if √5 is not in F (Box, arXiv:2103.13975).
- So is E if E[ℓ] is absolutely irreducible over F(ζ_ℓ), for ℓ = 3, 5 or 7 (Freitas, Le Hung and
  Siksek, Theorems 3 and 4).
- So is E if E[5] is irreducible and √5 is not in F (Thorne, *Automorphy of some residually dihedral
  Galois representations*).
- So is E if it has complex multiplication, as its form is then induced from a Hecke character.
"""

from __future__ import annotations

from itertools import islice

from sage.libs.pari import pari
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ
from sage.schemes.elliptic_curves.cm import is_cm_j_invariant

from ..fields.field import Field
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .weierstrass import conductor

PRIMES = 500  # among which the elements of Galois are sought


def _symbols(traces: list[tuple[int, int]], ell: int) -> set[int]:
    """Return 1 if some Frobenius has two eigenvalues modulo ℓ, and -1 if some has none."""
    return {int(pari.kronecker(a * a - 4 * q, ell)) for q, a in traces if q % ell}


def _has_cm(j: Gen) -> bool:
    polynomial = QQ["x"]([QQ(c) for c in j.minpoly().Vecrev()])
    root = -polynomial[0] if polynomial.degree() == 1 else NumberField(polynomial, "j").gen()
    return bool(is_cm_j_invariant(root)[0])


@reproducible
def reason_for_modularity(field: Field, E: Gen) -> str | None:
    """
    Return a hypothesis of one of the theorems that a curve is proved to meet, if there is one.

    Frobenius at a norm 1 modulo ℓ fixes ζ_ℓ. A reducible subgroup of SL₂(F_ℓ) cannot have both an
    element with two eigenvalues in F_ℓ and one with none. For ℓ = 3, one of order 4 and one of
    order 3 generate the whole group, and there is one of order 3 if Δ is no cube.

    EXAMPLES::

        sage: from sage_hmf.elliptic.modularity import reason_for_modularity
        sage: from sage_hmf.fields.field import Field
        sage: F = Field.of([1, 1, -3, -1, 1])
        sage: reason_for_modularity(F, pari.ellinit([0, 0, 1, -1, 0], F.bnf))
        'E[3] is absolutely irreducible over F(ζ_3)'
    """
    has_root = field.square_root(field.element(5)) is not None
    if field.degree < 4:
        return f"the field has degree {field.degree}"
    if field.degree == 4 and not has_root:
        return "the field has degree 4 and does not contain √5"
    primes = islice(conductor(field, E).coprime_primes(), PRIMES)
    traces = [(p.norm, int(E.ellap(p.prid))) for p in primes]
    is_cube = len(pari.nfroots(field.nf, X**3 - field.element(E[11]).lift())) > 0
    for ell in 3, 5, 7:
        found = _symbols([(q, a) for q, a in traces if q % ell == 1], ell)
        if -1 in found and (1 in found if ell > 3 else not is_cube):
            return f"E[{ell}] is absolutely irreducible over F(ζ_{ell})"
    if not has_root and -1 in _symbols(traces, 5):
        return "E[5] is irreducible and the field does not contain √5"
    return "E has complex multiplication" if _has_cm(field.element(E[12])) else None
