"""The command ``sage-hmf curve``."""

from __future__ import annotations

import argparse
from itertools import groupby

from ..forms.algebras import quaternion_algebra
from ..forms.curves.fuchsian_group import signature_text
from ..forms.curves.shimura_curve import ShimuraCurve
from ..io.parsing import generator_doubt, parse_field, parse_ideal


def _word_text(word: list[int]) -> str:
    powers = ((letter, len(list(run))) for letter, run in groupby(word))
    exponents = ((abs(letter), count if letter > 0 else -count) for letter, count in powers)
    return " ".join(f"g{k}" if e == 1 else f"g{k}^{e}" for k, e in exponents)


def describe(options: argparse.Namespace) -> int:
    """
    Print the invariants of a Shimura curve, and a presentation of its group.

    EXAMPLES::

        sage: from sage_hmf.cli import main
        sage: _ = main(['curve', 'Q', '--discriminant', '6'])
        Shimura curve ...
        Area over 2 pi: 1/3
        Genus: 0
        Signature: (0; 2^2, 3^2)
        ...
    """
    F, doubt = parse_field(options.field), generator_doubt(options.field)
    discriminant = parse_ideal(options.discriminant, F, "the discriminant", doubt)
    B = quaternion_algebra(F, discriminant, options.split_place)
    curve = ShimuraCurve(B, parse_ideal(options.level, F, "the level", doubt))
    group = curve.group(options.component)
    if options.plot is not None:
        if options.plot.suffix not in (".pdf", ".png", ".svg", ".eps"):
            raise ValueError("the file of a plot must end in .pdf, .png, .svg or .eps")
        if not options.plot.parent.is_dir():
            raise ValueError(f"there is no folder {options.plot.parent} for the plot")
        curve.fundamental_domain(options.component).plot().save(str(options.plot))
    lines = [
        str(curve),
        f"Components: {curve.number_of_components()}",
        f"Area over 2 pi: {curve.area()}",
        f"Genus: {curve.genus()}",
        f"Signature: {signature_text(*curve.signature())}",
        "",
        "Generators:",
        *(f"  g{number} = {g}" for number, g in enumerate(group.gens(), 1)),
        "Relations, modulo the centre:",
        *(f"  {_word_text(word)} = 1" for word in group.relations()),
    ]
    print("\n".join(lines))
    return 0
