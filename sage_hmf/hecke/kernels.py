"""Polynomials in a dense operator, and the subspaces on which they are nilpotent."""

from __future__ import annotations

from functools import reduce
from itertools import accumulate, repeat
from math import isqrt
from operator import add

from sage.rings.rational_field import QQ

from ..fields.field import Ideal
from ..fields.scalars import Scalars
from ..linalg.integers import Gen
from ..linalg.maps import scaled
from ..linalg.rational import generalised_kernel, left_kernel, multiply, row_space
from ..linalg.sparse import Matrix
from ..runtime.memory import require
from .subspace import Spanned, Stable, Subspace

#: An ideal n, and the coefficients over the scalars of a polynomial g, from the constant one up.
Condition = tuple[Ideal, list[Gen]]


def polynomial_value(coefficients: list[Gen], a: Matrix, scalars: Scalars) -> Matrix:
    """
    Return g(a), for the scalar coefficients of g from the constant one up.

    This is Horner's scheme in a power of the matrix (Paterson and Stockmeyer), which takes about
    twice the square root of the degree in products.

    EXAMPLES::

        sage: from sage_hmf.fields.scalars import RATIONALS
        sage: from sage_hmf.hecke.kernels import polynomial_value
        sage: polynomial_value(list(pari([1, 2, 3, 4, 5])), matrix(QQ, [[10]]), RATIONALS)
        [54321]
    """
    ring, size, step = a.base_ring(), a.nrows(), isqrt(len(coefficients)) or 1
    each = 100 if ring is QQ else 12
    require((step + 3) * each * size**2, "the dense matrices for this kernel")
    a = a.dense_matrix()
    powers = [a.parent().identity_matrix(), *accumulate(repeat(a, step), multiply)]

    def term(c: Gen, power: Matrix) -> Matrix:
        if c == 1:
            return power
        if scalars.degree == 1:
            return scaled(power, QQ(c))
        scalar = scalars.multiplication(c, size // scalars.degree)
        return multiply(scalar.to_sage(True, ring), power)

    value = scaled(a, 0)
    for start in reversed(range(0, len(coefficients), step)):
        shifted = multiply(value, powers[step]) if value else value
        pairs = zip(coefficients[start : start + step], powers)
        value = reduce(add, (term(c, power) for c, power in pairs if c != 0), shifted)
    return value


def primary_part(
    g: list[Gen], multiplicity: int, a: Matrix, scalars: Scalars
) -> tuple[Matrix, int]:
    """
    Return the generalised kernel of g(a), and the least power of g(a) that has this kernel.

    Here g has this ``multiplicity`` as an irreducible factor of the characteristic polynomial.
    """
    powers = accumulate(repeat(polynomial_value(g, a, scalars), multiplicity), multiply)
    for exponent, power in enumerate(powers, 1):
        if (kernel := left_kernel(power)).nrows() == multiplicity * (len(g) - 1) * scalars.degree:
            return kernel, exponent
    raise ArithmeticError("a kernel does not have the dimension that the polynomial predicts")


def dense_kernel(subspace: Subspace, conditions: list[Condition], generalised: bool) -> Subspace:
    """Return the forms that each g(T_n) kills, or with ``generalised`` a power of it."""
    model, kind = subspace.model, Spanned if "T" in subspace.doubts else Stable
    for n, coefficients in conditions:
        if not (size := subspace.dimension):
            break
        require((400 if subspace.ring is QQ else 50) * size**2, "the dense matrix for this kernel")
        operator = subspace.hecke_matrix(n)
        value = polynomial_value(coefficients, operator, model.scalars)
        basis = generalised_kernel(value) if generalised else left_kernel(value)
        if basis.nrows() < size:
            basis = basis if subspace.fills_host else row_space(multiply(basis, subspace.in_host))
            subspace = kind(model, subspace.host, basis)
    return subspace
