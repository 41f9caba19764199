"""Results that do not depend on the user's random state, and leave it as it was."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from sage.libs.pari import pari
from sage.misc.randstate import seed

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def reproducible(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """
    Run ``function`` with Sage's and PARI's generators at a fixed seed, and restore them after.

    Every cached computation that reaches a randomised algorithm needs this itself: a seed set
    further up would make its result depend on what had been cached before.

    EXAMPLES::

        sage: from sage_hmf.runtime.randomness import reproducible
        sage: draw = reproducible(lambda: ZZ.random_element(10^20))
        sage: draw() == draw()
        True
    """

    @wraps(function)
    def seeded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        state = pari.getrand()
        try:
            with seed(0):
                pari.setrand(1)
                return function(*args, **kwargs)
        finally:
            pari.setrand(state)

    return seeded
