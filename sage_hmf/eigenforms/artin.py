"""The projective image of a form of weight one, from orders of Frobenius."""

from __future__ import annotations

from sage.libs.pari import pari

from ..fields.characters import all_characters
from ..fields.field import Ideal
from ..linalg.integers import Gen, X
from ..runtime import reproducible
from .newform import NewEigenform
from .twists import has_cm

EVIDENCE = 200  # primes with no Frobenius of order 5, where nothing else rules out A5

ORDERS = {4: 1, 0: 2, 1: 3, 2: 4}  # in PGL₂(C), by trace²/determinant


def _order(trace: Gen, determinant: Gen) -> int:
    ratio = trace**2 / determinant
    if ratio**2 - 3 * ratio + 1 == 0:
        return 5
    if not (orders := [order for value, order in ORDERS.items() if ratio == value]):
        raise ArithmeticError("a form of weight one has an eigenvalue that no finite group allows")
    return orders[0]


@reproducible
def projective_image(form: NewEigenform) -> str:
    """
    Return the image in PGL₂(C) of the Artin representation of a form of parallel weight one.

    An element of order 4 or 5 shows S4 or A5. The second needs √5 in the Hecke field. The sign of
    S4 is a quadratic character that ramifies only in the level, and is 1 on the elements of odd
    order.

    EXAMPLES::

        sage: from sage_hmf.eigenforms.artin import projective_image
        sage: f, = HilbertNewforms(QQ, 31, 1, character=DirichletGroup(31).0^15)
        sage: projective_image(f._eigenform)
        'dihedral'
    """
    if form.is_induced or has_cm(form):
        return "dihedral"
    level, polynomial = form.space.level, form.polynomial
    depths = {p: 1 + 2 * p.ramification_index * (p.characteristic == 2) for p in level.primes}
    signs = [psi for psi in all_characters(Ideal(level.field, depths), 2) if psi.order == 2]
    has_root = polynomial.poldegree() > 1 and pari.nfisincl(X**2 - 5, polynomial) != 0
    for number, prime in enumerate(level.coprime_primes()):
        if (order := _order(*form.frobenius(prime))) > 3:
            return "S4" if order == 4 else "A5"
        signs = [psi for psi in signs if order == 2 or not psi(prime.ideal)]
        if not signs and (not has_root or number >= EVIDENCE):
            break
    return "A4"
