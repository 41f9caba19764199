"""
The two files that the LMFDB offers on the page of a form. They are parsed and never evaluated.

One is a script for Magma and one for Sage. Both assign the field's polynomial, the level, a list of
primes, the polynomial of the Hecke field, a list of eigenvalues, and the Atkin–Lehner signs.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sage.libs.pari import pari
from sage.rings.integer import Integer

from ..fields.field import Ideal, Prime
from ..forms.base_field import BaseField, base_field
from ..linalg.integers import Gen, X
from .parsing import decoded, parse_field

MOST_BYTES = 2**30
HEAD = 4096  # characters of a file, among which a comment may have its label
MOST_DEGREE = 10**4  # of a Hecke field

_TERM = re.compile(
    r"([-+]?)(?:([0-9]+)(?:/([1-9][0-9]*))?(?:\*(?=[a-z]))?)?(?:([a-z])(?:\^([0-9]{1,4}))?)?"
)


def _polynomial(text: str, letter: str) -> Gen:
    """Return a sum of terms such as ``-3/5*e^2``, in x."""
    coefficients: dict[int, Gen] = {}
    for term in re.split(r"(?<=.)(?=[-+])", text):
        match = _TERM.fullmatch(term)
        if not match or not (match[2] or match[4]) or match[4] not in (None, letter):
            raise ValueError(f"{text[:60]!r} is no polynomial in {letter}")
        sign, numerator, denominator, variable, power = match.groups()
        k = int(power or 1) if variable else 0
        value = Integer(sign + (numerator or "1"), 10) / Integer(denominator or "1", 10)
        coefficients[k] = coefficients.get(k, 0) + pari(value)
    return pari.Polrev([coefficients.get(k, 0) for k in range(max(coefficients) + 1)])


class Entry(NamedTuple):
    """A ``value`` in the Hecke field at a ``prime``, with the ``text`` of both."""

    prime: Prime
    value: Gen
    text: str


class Download:
    """
    A form with its ``field``, its ``level`` and the ``polynomial`` of its Hecke field.

    The LMFDB writes no label into its files. The ``label`` is the one in the name of the file or in
    a comment at its start, or else ``None``.

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_hmf.io.lmfdb import Download
        sage: path = Path(tmp_filename())
        sage: _ = path.write_text('''g = P([-1, -1, 1])
        ....: NN = ZF.ideal([31, 31, 5*w - 2])
        ....: primes_array = [[4, 2, 2], [5, 5, -2*w + 1]]
        ....: heckePol = x
        ....: hecke_eigenvalues_array = [-3, -2]''')
        sage: [entry.text for entry in Download(path).eigenvalues()]
        ['-3 at [4,2,2]', '-2 at [5,5,-2*w+1]']
    """

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError("it is too large to be a file from the LMFDB")
        whole = decoded(path.read_bytes())
        text = re.sub(r"(?s)/\*.*?(?:\*/|$)", "", whole)
        text = re.sub(r"(?m)^\s*(#|//).*|\\\s*$|[ \t]", "", text.replace("\r", "\n"))
        self._text = text.replace(":=", "=")
        coefficients = self._assigned("g", r"P[!(]\[([-0-9,\s]*)\]").split(",")
        terms = (f"({c.strip()})*w^{k}" for k, c in enumerate(coefficients))
        self.field: BaseField = base_field(parse_field("+".join(terms)))
        self.level = self._ideal(self._assigned("NN", r"(?:ideal<ZF\|\{|ZF\.ideal\(\[)([^\]}]*)"))
        self.polynomial = _polynomial(self._assigned("hecke_?[pP]ol", r"([^;\n]*)"), "x")
        if not 0 < self.polynomial.poldegree() <= MOST_DEGREE:
            raise ValueError("its Hecke polynomial has an impossible degree")
        primes = self._assigned("primes(?:Array|_array)", r"\[((?:\s*\[[^\[\]]*\],?)*)\s*\]")
        values = self._assigned("hecke(?:EigenvaluesArray|_eigenvalues_array)", r"\[([^\]]*)\]")
        self._primes, self._values = re.findall(r"\[([^\]]*)\]", primes), values.split(",")
        if not values or len(self._values) > len(self._primes):
            raise ValueError("it has no eigenvalues, or more eigenvalues than primes")
        self.label = self._label(path.name) or self._label(whole[:HEAD])

    def _label(self, text: str) -> str | None:
        """Return the label in a text, if it has just one that fits the field and the level."""
        field = self.field.field
        start = rf"{field.degree}\.{field.degree}\.{field.nf.disc()}\.[0-9]+"
        pattern = rf"(?<![0-9]){start}-{self.level.norm}\.[0-9]+-[a-z]{{1,3}}(?![a-z])"
        labels = set(re.findall(pattern, text))
        return labels.pop() if len(labels) == 1 else None

    def _assigned(self, name: str, pattern: str) -> str:
        """Return the value of the one assignment to a variable, without its spaces."""
        found = re.findall(rf"(?m)(?:^|;){name}={pattern}", self._text)
        if len(found) != 1:
            shown = re.sub(r"\(\?:(\w+)\|\w+\)", r"\1", name.replace("_?[pP]", "P"))
            raise ValueError(
                f"it is no whole file from the LMFDB's page of one form, which sets {shown} once"
            )
        return "".join(found[0].split())

    def _ideal(self, text: str) -> Ideal:
        """Return the ideal that the LMFDB writes as a norm, an integer and an element."""
        parts = text.split(",")
        generators = [self.field.evaluated(_polynomial(part, "w").Vecrev()) for part in parts]
        if len(parts) != 3 or not re.fullmatch("[1-9][0-9]{0,17}", parts[0]):
            raise ValueError(f"[{text[:60]}] is no ideal of the form [norm, integer, element]")
        if (ideal := self.field.field.ideal(*generators)).norm != int(parts[0]):
            raise ValueError(f"the ideal [{text[:60]}] has the norm {ideal.norm}")
        return ideal

    def _entry(self, prime: str, value: str) -> Entry:
        if not (ideal := self._ideal(prime)).is_prime():
            raise ValueError(f"the ideal [{prime[:60]}] is not prime")
        g = _polynomial(value, "e")
        polmod = pari.Mod(g if self.polynomial.poldegree() > 1 else g.subst(X, 1), self.polynomial)
        return Entry(ideal.primes[0], polmod, f"{value[:60]} at [{prime}]")

    def eigenvalues(self) -> Iterator[Entry]:
        """Yield the Hecke eigenvalues in the order of the file, which is by norm."""
        return map(self._entry, self._primes, self._values)

    def signs(self) -> list[Entry]:
        """Return the Atkin–Lehner eigenvalues."""
        pattern = r"(?m)^AL_?[eE]igenvalues\[(?:ideal<ZF\|\{|ZF\.ideal\(\[)([^\]}]*)..\]=([^;\n]*)"
        return [self._entry(prime, sign) for prime, sign in re.findall(pattern, self._text)]
