"""Typesetting in notebooks."""

from sage.misc.latex import latex
from sage.repl.rich_output import get_display_manager


def typeset(thing: object) -> str | None:
    r"""
    Return the formula that a notebook shows, unless ``%display`` asks for some kind of text.

    A class has it as ``_repr_markdown_``, since Sage's kernel holds back ``_repr_latex_``.

    EXAMPLES::

        sage: from sage_hmf.forms.typeset import typeset
        sage: print(typeset(1/2))
        $\displaystyle \frac{1}{2}$
    """
    if get_display_manager().preferences.text not in (None, "latex"):
        return None
    return rf"$\displaystyle {latex(thing)}$".replace(r"\Bold", r"\mathbf").replace("\n", " ")
