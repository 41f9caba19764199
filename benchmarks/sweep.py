"""
A seeded sweep of newforms, which looks for inputs that cost far more than others of their size.

Fields of the degrees 2 to 6 get levels, weights and characters of several kinds, with the new
dimensions near 100 and 1000. Each case is printed as a call that can be pasted into Sage.
"""

import os
import pickle
import resource
import signal
import time
from collections.abc import Callable, Iterator
from itertools import product
from math import prod
from random import Random
from statistics import median
from typing import Any, NamedTuple

from sage_hmf import HilbertCuspForms, central_characters

# isort: split
from sage.libs.pari import pari
from sage.rings.number_field.number_field import NumberField
from sage.rings.rational_field import QQ

from sage_hmf.fields.characters import Character, primitive_characters
from sage_hmf.fields.dimensions import cusp_dimension, mass
from sage_hmf.fields.field import Field, Ideal
from sage_hmf.fields.space_names import SpaceName
from sage_hmf.fields.weights import Weight

SEED, SIZES, CASES_PER_DEGREE = 0, (100, 1000), 7
SPREAD = 1.3  # the factor by which a dimension may differ from its size
CLIFF = 10  # times the median
SECONDS, BYTES = 20, 4 * 2**30  # for one case
LARGEST_CONDUCTOR = 2000  # since the call lists all the characters of that modulus

FIELDS = {
    2: ["w^2-w-1", "w^2-2", "w^2-3", "w^2-w-3", "w^2-w-5", "w^2-10", "w^2-15"],
    3: ["w^3-w^2-2*w+1", "w^3-3*w-1", "w^3-w^2-3*w+1", "w^3-4*w-1", "w^3-w^2-4*w+3"],
    4: ["w^4-w^3-3*w^2+w+1", "w^4-w^3-4*w^2+4*w+1", "w^4-4*w^2-w+1", "w^4-4*w^2+1"],
    5: ["w^5-w^4-4*w^3+3*w^2+3*w-1", "w^5-5*w^3-w^2+3*w+1", "w^5-2*w^4-3*w^3+5*w^2+w-1"],
    6: ["w^6-w^5-7*w^4+2*w^3+7*w^2-2*w-1", "w^6-w^5-5*w^4+4*w^3+6*w^2-3*w-1"],
}
#: The exponents of the primes of a level.
LEVELS = {
    "prime": [(1,)],
    "squarefree": [(1, 1), (1, 1, 1)],
    "square": [(2,), (2, 2)],
    "prime power": [(3,), (4,), (5,), (6,)],
    "mixed": [(2, 1), (3, 1), (2, 1, 1)],
}
#: The first entry of a weight, and all the others.
WEIGHTS = {
    "2": [(2, 2)],
    "parallel": [(4, 4), (6, 6)],
    "nonparallel": [(4, 2), (6, 2)],
    "odd": [(3, 3), (5, 3)],
}
#: The orders of a character.
CHARACTERS = {"trivial": [1], "quadratic": [2], "higher": [3, 4, 5, 6]}


class Case(NamedTuple):
    """The text that builds a space S, with its kinds and its new dimension."""

    description: str
    dimension: int
    call: str


def in_child(function: Callable[[], Any], seconds: int) -> Any:
    """Return the value of a function in a forked process with limits, or why there is none."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
            try:
                result = function()
            except MemoryError:
                result = "out of memory"
            except Exception as error:
                result = f"{type(error).__name__}: {error}"
            with open(writer, "wb") as pipe:
                pickle.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        data = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status in (-signal.SIGKILL, -signal.SIGXCPU):
        return "stopped"
    return pickle.loads(data) if data else f"ended with the status {status}"


def random_level(field: Field, exponents: tuple[int, ...], norm: float, random: Random) -> Ideal:
    """Return an ideal with these exponents. Its last prime brings it near the ``norm``."""
    small = random.sample(field.primes_up_to(50), len(exponents) - 1)
    level = prod((p**e for p, e in zip(small, exponents)), start=field.unit_ideal)
    wanted = (norm / level.norm) ** (1 / exponents[-1]) * random.uniform(0.8, 1.5)
    primes = field.primes_up_to(50 + int(2 * wanted))
    last = min((p for p in primes if p not in small), key=lambda p: abs(p.norm - wanted))
    return level * last ** exponents[-1]


def random_character(level: Ideal, weight: Weight, order: int, random: Random) -> Character | None:
    """Return a character of this order that the level and the weight allow, if one is found."""
    conductor = random.choice(level.divisors()) if order > 1 else level**0
    every = primitive_characters(conductor, order) if conductor.norm <= LARGEST_CONDUCTOR else []
    return next((chi for chi in every if chi.order == order and chi.fits(weight)), None)


def text(ideal: Ideal) -> str:
    integer, element = pari.idealtwoelt(ideal.field.nf, ideal.hnf)
    coefficients = pari.nfbasistoalg(ideal.field.nf, element).lift().Vecrev()
    return f"[{integer}, {QQ['w']([QQ(c) for c in coefficients])}]"


def random_case(degree: int, size: int, kinds: tuple[str, str, str], random: Random) -> Case | None:
    """Return a case of these kinds of level, weight and character, if one is found of this size."""
    for _ in range(40):
        polynomial = random.choice(FIELDS[degree])
        field = Field.of([int(c) for c in QQ["w"](polynomial)])
        exponents, (first, other), order = (
            random.choice(table[kind]) for table, kind in zip((LEVELS, WEIGHTS, CHARACTERS), kinds)
        )
        weight = Weight.of(field, [first] + [other] * (degree - 1))
        norm = size * field.class_number / mass(field.unit_ideal) / weight.dimension
        level = random_level(field, exponents, float(norm), random)
        if level.norm > 4 * norm or not (chi := random_character(level, weight, order, random)):
            continue
        dimension = cusp_dimension(SpaceName(level, weight, chi), level.primes)
        if size / SPREAD <= dimension <= size * SPREAD:
            k, modulus = weight.entries, text(chi.conductor)
            call = (
                f"F = NumberField(QQ['w']('{polynomial}'), 'w'); w = F.gen(); "
                f"chi = next(c for c in central_characters(F, {k}, {modulus})"
                f" if (c.order(), c.conductor().norm()) == {order, int(chi.conductor.norm)}); "
                f"S = HilbertCuspForms(F, {text(level)}, {k}, character=chi)"
            )
            return Case(f"degree {degree}, {kinds[0]}, {k}, order {order}", dimension, call)
    return None


def cases(degree: int, size: int) -> list[Case]:
    """Return cases of different kinds, in which each kind of weight takes its turn."""
    random, found = Random(f"{SEED} {degree} {size}"), []
    others = list(product(LEVELS, CHARACTERS))
    turns = [[(a, k, c) for a, c in random.sample(others, len(others))] for k in WEIGHTS]
    attempts: list[Iterator[Case]] = [
        filter(None, (random_case(degree, size, kinds, random) for kinds in turn)) for turn in turns
    ]
    for attempt in attempts * CASES_PER_DEGREE:
        if len(found) < CASES_PER_DEGREE and (case := next(attempt, None)):
            found.append(case)
    return found


def timed(case: Case) -> tuple[float, bool]:
    """Return the seconds for the newforms, and whether they add up to the formula's dimension."""
    names = {f.__name__: f for f in (NumberField, HilbertCuspForms, central_characters)} | {
        "QQ": QQ
    }
    exec(case.call.replace("w^", "w**"), names)
    start = time.process_time()
    dimensions = [f.dimension() for f in names["S"].newforms()]
    return time.process_time() - start, sum(dimensions) == names["S"].new_submodule().dimension()


def report() -> bool:
    """Print every time, and then the cliffs. Return whether no case was wrong or failed."""
    correct = True
    for size in SIZES:
        results = []
        for degree in FIELDS:
            chosen = in_child(lambda: cases(degree, size), 10 * SECONDS)  # noqa: B023
            if isinstance(chosen, str):
                raise RuntimeError(f"no cases of degree {degree}: {chosen}")
            for case in chosen:
                result = in_child(lambda: timed(case), SECONDS)  # noqa: B023
                if isinstance(result, str):
                    seconds, remark = SECONDS, result
                else:
                    seconds, remark = result[0], "" if result[1] else "WRONG ANSWER"
                correct &= remark in ("", "stopped", "out of memory")
                line = f"{case.description:56}{case.dimension:8}{seconds:8.2f}  {remark}"
                print(line.rstrip(), flush=True)
                results.append((seconds, remark, line.rstrip(), case.call))
        middle = median(seconds for seconds, *_ in results)
        print(f"Near {size} the median is {middle:.2f} s, counting {SECONDS} if unfinished.")
        print(f"These took over {CLIFF} times that, or did not finish:")
        for seconds, remark, line, call in sorted(results, reverse=True):
            if remark or seconds > CLIFF * middle:
                print(f"{line}\n    {call}", flush=True)
    return correct
