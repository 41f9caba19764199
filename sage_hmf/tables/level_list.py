"""A list of levels in a file, one a line, as editors and spreadsheets save it."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from sage.rings.number_field.number_field_base import NumberField
from sage.structure.element import RingElement

from ..fields.field import Ideal
from ..forms.base_field import base_field
from ..io.parsing import decoded, parse_ideal
from .sweep import checked_level

_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_HEADING = re.compile(
    r"(?:(?:levels?|ideals?|conductors?|generators?|gens?|NN?|𝔑|of|the)\b[\s_()]*)+", re.IGNORECASE
)
#: A word for the norm in any of several languages, or N(…), Nm or |…|, anywhere in a heading.
_NORM = re.compile(
    r"(?i:norm(?!al)|норм|νόρμα|범수|노름|范数|範數|ノルム|\bnm\b|\bnrm\b)|\bN_?\S{0,8}\s*\(.+\)|\|.+\|"
    r"|\bN(?:𝔑|𝔫)|\\(?:mathrm|operatorname|mathbf)\{Nm?\}"
)
#: A number at the start of a line, which may count the lines.
_INDEX = re.compile(r'\s*"?(0|[1-9][0-9]*)"?(?:\s*[,;\t]|[.):]\s)(?![0-9]{3}\s*$)')
_PADDING = " \t\xa0\u200b\u202f\ufeff\x1a"
_QUOTES = "\"'“”„‘’"
# A line that ends inside a cell in double quotes.
_OPEN_QUOTE = re.compile(
    r'(?:(?: *"(?:[^"]|"")*"(?!")[^,;\t]*|(?! *")[^,;\t]*)[,;\t])* *"(?:[^"]|"")*'
)

Row = tuple[int, str]  # the number of a line, and its text
Parse = Callable[[str], list[RingElement]]


def _bare(text: str) -> str:
    return text.strip(_PADDING + _QUOTES + ",;")


def _is_blank(line: str) -> bool:
    if re.match(r'"?#"?[,;\t]', line):  # which heads an index
        return False
    return re.fullmatch(r"(?s)(sep=.?|```\w*)?|#(?![A-Z/0]+[!?]|N/A).*", _bare(line)) is not None


def _rows(text: str, path: Path) -> Iterator[Row]:
    """Yield the rows that are not blank. A cell in double quotes may run over several lines."""
    breaks = r"\r\n|[\n\r]" if re.search(r"[\n\r]", text.rstrip()) else r"[\n\r\x85\u2028]"
    lines = enumerate(re.split(breaks, text), 1)
    for number, line in lines:
        while not line.lstrip(_PADDING).startswith("#") and _OPEN_QUOTE.fullmatch(line):
            if (following := next(lines, None)) is None:
                raise ValueError(f"{path}, line {number}: a quotation mark is never closed")
            line += "\n" + following[1]
        if not _is_blank(line):
            yield number, line


def _integer(digits: str, length: int, text: str) -> str:
    """Return a number such as 1.1E+01, unless the spreadsheet may have rounded it."""
    if len(digits) < length or digits[length:].strip("0"):
        raise ValueError(f"{text} is rounded or no integer: save the levels with all their digits")
    return digits[:length]


def _cell(line: str) -> str:
    """Return the text of a line without its comment, its quotes and any empty columns."""
    if re.match(r"[\s,;\"]*#(REF!|NAME\?|VALUE!|DIV/0!|N/A|NUM!|NULL!|SPILL!)", line):
        raise ValueError("it holds the error of a spreadsheet in place of a level")
    line = re.sub(r"(?<=[-+*/^,(\[{<|])\s*\n\s*|\s*\n\s*(?=[+*/^,)\]}>]|- )", " ", line)
    if re.search(r"[\n\x85\u2028]", _bare(line).strip()):
        raise ValueError("its cell has several lines: write each level on a line of its own")
    text = _bare(line.partition("#")[0])
    if match := re.fullmatch(r"([1-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})", text):
        return _integer(match[1] + (match[2] or ""), int(match[3]) + 1, text)
    outside, depth = "", 0
    for sign in text:
        depth += (sign in "([{<⟨") - (sign in ")]}>⟩")
        outside += "" if depth else sign
    if re.search(r"[,;\t]", outside):
        raise ValueError(
            f"{text[:60]!r} has several columns or a separator of thousands: put generators in"
            " parentheses as in (2, w+1), or head the column of levels with the word level"
        )
    return re.sub(r"^([0-9]+)\.(?:00?|0{4,})$", r"\1", text)


class _Columns:
    """The columns that a first line names. If it is no heading, there are no ``candidates``."""

    def __init__(self, heading: str, F: NumberField, parse: Parse) -> None:
        self._field, self._parse = base_field(F), parse
        self._delimiter = max("\t;,", key=heading.count)
        self._names = [" ".join(_bare(name).split()) for name in self._cells(heading)]
        self.candidates = [
            k
            for k, name in enumerate(self._names)
            if _HEADING.fullmatch(name.replace("_", " "))
            and name != self._field.variable
            and (self._field.field.degree == 1 or not _NORM.search(name))
        ]
        if any(self._ideal(name) for name in self._names if name != self._field.variable):
            self.candidates = []

    @property
    def is_table(self) -> bool:
        """Whether the heading has several columns."""
        return bool(self.candidates) and (self.candidates != [0] or any(self._names[1:]))

    @property
    def heading(self) -> str:
        """The names of the columns that may hold the levels."""
        return " ".join(self._names[k] for k in self.candidates)

    def _cells(self, line: str) -> list[str]:
        return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])

    def _ideal(self, text: str) -> Ideal | None:
        with suppress(ValueError):
            return self._field.ideal(self._parse(_cell(text)), "the level")
        return None

    def level(self, line: str) -> list[RingElement]:
        """Return generators of the level in a row, unless another column puts it in doubt."""
        names = self._names
        if not self.is_table:
            return self._parse(_cell(line))
        cells = self._cells(line)
        if any(map(_bare, cells[len(names) :])) or len(cells) <= self.candidates[-1]:
            raise ValueError(f"it has {len(cells)} columns, and the heading has {len(names)}")
        # The letter N can mean the norm, so any other heading goes first.
        chosen, *others = sorted(self.candidates, key=lambda k: names[k].upper() == "N")
        if not (text := _cell(cells[chosen])):
            raise ValueError(f"its cell in the column {names[chosen]!r} is empty")
        level = self._parse(text)
        ideal = self._field.ideal(level, "the level")
        for norm in (_cell(cell) for name, cell in zip(names, cells) if _NORM.search(name)):
            if norm.isdigit() and int(norm) == ideal.norm:
                return level
        if not self._is_irrational(cells[chosen]):
            label = re.compile(rf"(^|-){ideal.hnf[0, 0]}\.[0-9]")  # as if the level were a norm
            others += [
                k
                for k, cell in enumerate(cells)
                if self._is_irrational(cell)
                or (ideal.norm > ideal.hnf[0, 0] and label.search(cell))
            ]
        for k in others:
            is_norm = names[k].upper() == "N" and _cell(cells[k]) == str(ideal.norm)
            if k != chosen and not is_norm and self._ideal(cells[k]) != ideal:
                raise ValueError(
                    f"the level may be in the column {names[chosen]!r} or in {names[k]!r}, or take"
                    " both: write it whole in one column, and head only that with the word level"
                )
        return level

    def _is_irrational(self, text: str) -> bool:
        """Return whether a cell is an ideal that no rational integer generates."""
        ideal = self._ideal(text)
        return ideal is not None and not _is_rational(ideal)


def _is_rational(ideal: Ideal) -> bool:
    """Return whether a rational integer generates an ideal."""
    return ideal == ideal.field.ideal(ideal.hnf[0, 0])


def _names_norms(line: str) -> bool:
    """Return whether a line speaks of norms and has no number, as the heading of a column would."""
    return bool(_NORM.search(line)) and not re.search(r"[0-9]", line)


def _is_title(line: str, F: NumberField) -> bool:
    """Return whether a line begins with words, and so is no mistyped level."""
    if _names_norms(line):
        try:
            parse_ideal(_cell(line), F, "the level")
        except ValueError:
            return True
    word = re.match(r"([^\W\d_]{3,})(?:$|[:.,;\t]|\s+[^-+*/^(<:=|\s])", _bare(line))
    names = {str(F.gen()).lower(), "sqrt", "fractional", "principal"}
    return word is not None and word[1].lower() not in names


def _without_index(rows: list[Row]) -> list[Row]:
    """Remove a first column that counts the rows from 0 or 1."""
    found = [_INDEX.match(line) for _, line in rows]
    numbers = [int(m[1]) if m and _bare(m.string[m.end() :]) else -1 for m in found]
    if len(rows) < 2 or numbers not in ([*range(len(rows))], [*range(1, len(rows) + 1)]):
        return rows
    return [(number, _INDEX.sub("", line, count=1)) for number, line in rows]


def _check_titles(path: Path, titles: list[Row], comments: list[Row], heading: str) -> None:
    """
    Refuse a column of rational integers under a title that calls them norms.

    A comment, or a title with a number such as "Levels up to norm 100", only gives a warning. So
    does a title that does not call them levels, since it may say "norm" in another language.
    """
    if heading.strip().upper() not in ("", "N"):
        return
    advice = "a norm does not determine a level: list generators, under the heading level"
    for number, line in titles:
        if _names_norms(line):
            raise ValueError(f"{path}, line {number}: {advice}")
    doubts = [row for row in titles + comments if _NORM.search(row[1])]
    if not any(re.search(r"(?i)level|ideal|generator", line) for _, line in titles):
        doubts += titles[-1:]
    for number, line in doubts[:1]:
        message = f"{path}, line {number}: the integers under {_bare(line)[:60]!r} are read as"
        warnings.warn(f"{message} generators and not as norms; {advice}", stacklevel=3)


def read_levels(path: Path, F: NumberField, doubt: str = "") -> list[tuple[RingElement, ...]]:
    r"""
    Return the levels in a file. Titles, a heading, an index and comments after # are left out.

    The ``doubt`` is that of :func:`~sage_hmf.io.parsing.parse_ideal`.

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_hmf.tables.level_list import read_levels
        sage: path = Path(tmp_filename())
        sage: _ = path.write_text('Level;\n"11";\n\n2^5  # a comment\n', 'utf-16')
        sage: read_levels(path, QQ)
        [(11,), (32,)]
    """
    if (data := path.read_bytes()).startswith(_WORKBOOKS):
        raise ValueError(f"{path} is a workbook or an archive: save the levels as text or CSV")

    def parse(text: str) -> list[RingElement]:
        return parse_ideal(text, F, "the level", doubt, in_list=True)

    text, field = decoded(data), base_field(F)
    rows, titles, levels = list(_rows(text, path)), [], []
    while not (columns := _Columns(rows[0][1] if rows else "", F, parse)).candidates:
        if len(rows) < 2 or not _is_title(rows[0][1], F):
            break
        titles.append(rows.pop(0))
    rows = rows[1:] if columns.candidates else rows
    rows = rows if columns.is_table else _without_index(rows)
    for number, line in rows:
        try:
            levels.append(checked_level(field, columns.level(line)))
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    if not levels:
        raise ValueError(f"{path} lists no level")
    if field.field.degree > 1 and all(map(_is_rational, levels)):
        above = enumerate(text.splitlines()[: rows[0][0] - 1], 1)
        comments = [row for row in above if _is_blank(row[1])]
        _check_titles(path, titles, comments, columns.heading)
    return list(map(field.generators, levels))
