"""The dress in which Magma, Sage, TeX and the LMFDB write fields and ideals, and its removal."""

from __future__ import annotations

import re
import unicodedata

MAX_LENGTH = 10_000
NAME = r"[^\W\d_]\w*"

_SIGNS = str.maketrans("−–—‐‑‒×·⋅∙∗⟨⟩", "------*****<>", "\u200b\ufeff")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TEX = [
    (r"^\$+(.*?)\$+$|^\\[(\[](.*)\\[)\]]$", r"\1\2"),
    (r"\\(left|right|[bB]ig[lr]?)(?![a-zA-Z])|\\[,;!: ]", ""),
    (r"\\(cdot|times)(?![a-zA-Z]) ?", "*"),
    (r"\\langle ?", "<"),
    (r" ?\\rangle", ">"),
    (r"\\([{}])", r"\1"),
    (r"\\[dt]?frac\{((?:[^{}]|\{[^{}]*\})*)\}\{([0-9]+)\} ?", r"((\1)/\2)"),
    (r"\\(?:math(?:bb|bf|cal|frak|rm|scr)|Bbb) ?(?:\{ ?(\w) ?\}|(\w))", r"\1\2"),
    (r"\\(?!sqrt)(?=[A-Za-z])", ""),
    (r"_\{(\w+)\}", r"_\1"),
]
#: The ring of integers.
_RING = r"(?:[ZO]_?[FKL]|ZZ|(?:Integers|RingOfIntegers|MaximalOrder) ?\( ?\w* ?\))"


def plain(text: str, what: str) -> str:
    r"""
    Return the text with plain signs and single spaces, and with no TeX or closing semicolon.

    EXAMPLES::

        sage: from sage_hmf.io.spellings import plain
        sage: plain(r'$\mathbb{Q}\left(\sqrt{5}\right)$;', 'the field'), plain('w² − 5', 'it')
        ('Q(\\sqrt{5})', 'w^(2) - 5')
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(f"cannot read {what}: it has more than {MAX_LENGTH} characters")
    text = _SUPERSCRIPTS.sub(r"^(\g<0>)", re.sub("[₀-₉]", lambda m: str(ord(m[0]) % 16), text))
    if any(unicodedata.category(sign) == "No" for sign in _SUPERSCRIPTS.sub("", text)):
        raise ValueError(f"cannot read {what} {text[:60]!r}: write fractions and digits plainly")
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split()).rstrip("; ")
    for pattern, replacement in _TEX:
        text = re.sub(pattern, replacement, text)
    return text.strip().rstrip("; ")


def bare_field(text: str) -> tuple[str, str]:
    """
    Return a field without its assignment, and the name that its generator is given, if any.

    EXAMPLES::

        sage: from sage_hmf.io.spellings import bare_field
        sage: bare_field('K<a> := NumberField(x^2-3)'), bare_field("QuadraticField(5, 'b')")
        (('NumberField(x^2-3)', 'a'), ('QuadraticField(5)', 'b'))
    """
    name = ""
    if match := re.fullmatch(rf"{NAME}(?:\.? ?< ?({NAME}) ?>)? ?:?= ?(?!0$)(.*[^\W\d].*)", text):
        is_equation = not match[1] and not re.match(r"(?i)q|numberfield|rational", match[2])
        name, text = ("", text) if is_equation else (match[1] or "", match[2])
    if match := re.fullmatch(rf"(.*), ?(?:names? ?= ?)?['\"]({NAME})['\"] ?\)", text):
        name, text = match[2], match[1] + ")"
    return text, name


def written_out(text: str) -> str:
    """
    Return a polynomial that Magma, Sage or PARI lists from the constant up, or else the text.

    EXAMPLES::

        sage: from sage_hmf.io.spellings import written_out
        sage: written_out('R![-3, 0, 1]'), written_out('x^2 - 3')
        ('(-3)*x^0 + (0)*x^1 + (1)*x^2', 'x^2 - 3')
    """
    entries = r"\[((?: ?-?[0-9]+ ?,)+ ?-?[0-9]+ ?)\]"
    match = re.fullmatch(rf"{NAME} ?! ?{entries}|(?!Pol\b){NAME} ?\( ?{entries} ?\)", text)
    terms = enumerate((match[1] or match[2]).split(",")) if match else ()
    return " + ".join(f"({c.strip()})*x^{k}" for k, c in terms) or text


def bare_ideal(text: str, generator: str) -> str:
    """
    Return an ideal without its assignment, its constructors and its ring.

    EXAMPLES::

        sage: from sage_hmf.io.spellings import bare_ideal
        sage: bare_ideal('NN := 31*ZF', 'w'), bare_ideal('ideal<ZF | {4, 2, 2}>^2', 'w')
        ('31', '(([4, 2, 2]))^2')
    """

    def generated(match: re.Match[str]) -> str:
        return "((" + re.sub(r"^\{(.*)\}$", r"[\1]", match[1].strip()) + "))"

    match = re.fullmatch(rf"({NAME}) ?:?= ?(.*)", text)
    if match and match[1].lower() != generator.lower():
        text = match[2]
    text = re.sub(r"^(Fractional |Principal )?[iI]deal ?(?=\(|<(?![^>]*\|))", "", text)
    text = re.sub(r"(?:[iI]deal) ?<[^|<>]*\|([^<>]*)>", generated, text)
    text = re.sub(
        rf"(?:{_RING}|{NAME})\.(?:fractional_)?ideal\(((?:[^()]|\([^()]*\))*)\)", generated, text
    )
    if re.fullmatch(_RING, generator):
        return text
    text = re.sub(rf"(?<![^\W\d])(?:{_RING}|[FK]) ?!", "", text)
    outside = re.sub(r"\((?:[^()]|\([^()]*\))*\)", "", text)
    if re.search(r".[-+]", outside):  # so that the ring is a factor of one term only
        return text
    text = re.sub(rf"^{_RING}(?: ?\* ?|$)", lambda m: "" if "*" in m[0] else "1", text)
    return re.sub(rf" ?\*? ?(?<![^\W\d]){_RING}(?!\w)(?= ?(?:[*)]|$))", "", text)
