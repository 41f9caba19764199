"""The newform of a curve of genus 1 or 2, or of a file from the LMFDB."""

from __future__ import annotations

import re
import warnings
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from sage.schemes.elliptic_curves.ell_generic import EllipticCurve_generic

from ..eigenforms.newform import NewEigenform, newforms
from ..fields.space_names import SpaceName
from ..fields.weights import Weight
from ..forms.arguments import checked_bound, checked_flag
from ..forms.base_field import BaseField
from ..forms.newforms.jacobians import hyperelliptic_curve, newform_of_jacobian
from ..forms.newforms.newform import Newform, newform_of_curve
from ..hecke.operators import Operator, atkin_lehner, hecke
from ..linalg.integers import Gen, X
from ..runtime import counted, public
from ..splitting.hecke_field import LARGEST_REDUCED, Presentation
from .lmfdb import Download, Entry

CHECKED_NORM = 200
LEAST_CHECKED = 10  # good primes, whatever the bound
TOO_FEW = "it has too few eigenvalues to tell the newforms of its level apart"


class FileNewform(NamedTuple):
    """The ``form`` of a file, the ``name`` of its Hecke field's generator, and the file's label."""

    field: BaseField
    form: NewEigenform
    name: str
    lmfdb_label: str


class _Comparison:
    """An orbit beside a file. ``theta`` is the file's eigenvalue of the orbit's combination."""

    def __init__(self, form: NewEigenform, download: Download) -> None:
        self.form, self._eigenvalues = form, form.orbit.eigenvalues
        factors = {prime: c for c, prime in form.orbit.combination.terms}
        entries = (entry for entry in download.eigenvalues() if entry.prime in factors)
        if len(found := list(islice(entries, len(factors)))) < len(factors):
            raise ValueError(TOO_FEW)
        self.theta: Gen = sum(factors[entry.prime] * entry.value for entry in found)
        self.is_possible = form.orbit.polynomial.subst(X, self.theta) == 0

    def agrees(self, operator: Operator, value: Gen) -> bool:
        """Return whether the orbit's eigenvalue, a rational function of θ, is the file's value."""
        fraction = self._eigenvalues.numerator(operator), self._eigenvalues.denominator
        numerator, denominator = ((x + 0 * X).subst(X, self.theta) for x in fraction)
        return bool(numerator == value * denominator)


def _survivor(download: Download, bound: int) -> tuple[_Comparison, list[Entry]]:
    """Return the one orbit with the good eigenvalues of a file, and the bad ones that were met."""
    level, degree = download.level, int(download.polynomial.poldegree())
    every = newforms(SpaceName(level, Weight.two(level.field)), degree)
    left = [c for c in (_Comparison(form, download) for form in every) if c.is_possible]
    if not left:
        raise ValueError(
            f"no newform of level {download.field.text(level)} has its first eigenvalues, in a"
            f" field of degree {degree}"
        )
    bad, checked = [], 0
    for entry in counted(download.eigenvalues(), "Eigenvalues", endless=True):
        if entry.prime.norm > bound and len(left) == 1 and checked >= LEAST_CHECKED:
            break
        if level.valuation(entry.prime):
            bad.append(entry)
        elif not (left := [c for c in left if c.agrees(hecke(entry.prime), entry.value)]):
            raise ValueError(f"no newform has its eigenvalue {entry.text} and those before it")
        else:
            checked += 1
    if len(left) > 1:
        raise ValueError(TOO_FEW)
    return left[0], bad


def _of_download(download: Download, bound: int) -> FileNewform:
    found, bad = _survivor(download, bound)
    pairs = [(hecke(entry.prime), "eigenvalue", entry) for entry in bad]
    signs = (entry for entry in download.signs() if download.level.valuation(entry.prime))
    pairs += [(atkin_lehner(entry.prime), "Atkin–Lehner sign", entry) for entry in signs]
    for operator, name, entry in pairs:
        if not found.agrees(operator, entry.value):
            message = f"the file has the {name} {entry.text}, which is not that of the newform"
            warnings.warn(message, stacklevel=5)
    orbit, polynomial = found.form.orbit, download.polynomial
    is_integral = polynomial.pollead() == 1 == polynomial.content().denominator()
    has_generator = is_integral and 1 < orbit.dimension == polynomial.poldegree() <= LARGEST_REDUCED
    if has_generator:
        found.form.presentation = Presentation(polynomial, orbit.combination, found.theta.lift())
    name = "e" if has_generator else "a"
    return FileNewform(download.field, found.form, name, download.label or "")


def file_newform(path: Path, bound: int) -> FileNewform:
    """Return the newform with the eigenvalues of a file, at the good primes up to a norm."""
    try:
        return _of_download(Download(path), bound)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@public
def newform_of(E: Any, proof: bool = False, bound: Any = CHECKED_NORM) -> Newform:
    """
    Return the newform of a curve over a totally real field, or of a file from the LMFDB.

    For an elliptic curve, point counts rule out all the rational newforms at the conductor but one.
    So the result is proved if the curve is modular, as all are over fields of degree up to 3. With
    ``proof`` that is checked by one of the theorems in :doc:`newforms`, or else an error says what
    is missing.

    A hyperelliptic curve, in any model, must have the genus 2, and its Jacobian real multiplication
    over the base field. The newform has the dimension 2 and the trivial character. The match is not
    proved, and ``proof`` gives an error. It rests on the point counts at the odd primes of good
    reduction: all those of norm up to ``bound``, and at least 30.

    A path may name either file that the LMFDB offers on the page of a form. Its eigenvalues must be
    ours at the good primes of norm up to ``bound``, and a difference at a bad prime gives a
    warning. The result has the file's generator w, and up to degree 30 also its generator e.
    Its ``label()`` is ours, which mostly differs from the LMFDB's and then gives a warning. The
    label in the name of the file stays with the form, as its ``lmfdb_label()``.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: f = newform_of(EllipticCurve(F, [1, -1 - w, w, 0, 0]))
        sage: f.level().norm(), f[2]
        (31, -3)
        sage: t = polygen(QQ)
        sage: f = newform_of(HyperellipticCurve(t^5 - t, t^3 + t + 1))
        sage: f.level(), f.hecke_polynomial(2)
        (67, x^2 + 3*x + 1)
    """
    proof, bound = checked_flag(proof, "proof"), checked_bound(bound)
    if isinstance(E, EllipticCurve_generic):
        return newform_of_curve(E, proof)
    if (C := hyperelliptic_curve(E)) is not None:
        return newform_of_jacobian(C, proof, bound)
    is_label = isinstance(E, str) and re.fullmatch(r"\s*([0-9]+\.){3}\S+-\S+-[a-z]+\s*", E)
    if not isinstance(E, str | PathLike) or not (path := Path(E).expanduser()).is_file():
        advice = ": download a file from its page in the LMFDB" if is_label else ""
        kind = _NoFile if isinstance(E, str | PathLike) else TypeError
        wanted = "an elliptic curve, a hyperelliptic curve or the path of a file"
        raise kind(f"E must be {wanted}, not {E!r}{advice}")
    return Newform(*file_newform(path, bound))


class _NoFile(FileNotFoundError, TypeError):
    """Text that names no file."""
