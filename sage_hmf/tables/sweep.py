"""The computation of a table, level by level."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from contextlib import ExitStack, closing
from itertools import islice
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import uuid4

from sage.structure.factorization import Factorization

from ..fields.dimensions import index
from ..fields.field import Ideal
from ..fields.labels import character_label, ideal_label
from ..forms.arguments import checked_bound, is_integer
from ..forms.base_field import BaseField, base_field
from ..forms.characters import checked_character
from ..forms.user_type import UserType, checked_type
from ..runtime import machine, threads
from ..runtime.calls import public
from ..runtime.progress import Progress, counted
from .ideals import ideal_row
from .records import ALL, Record, Task
from .store import Store
from .supervision import compute_level, ended
from .table import NewformTable, check_parameters, parameters

DEFAULT_PRIMES = 100
WINDOW = 1024  # levels that the executor holds at a time
LARGEST_NORM = 2**63 - 1  # of SQLite's integers

Result = list[Record] | str


def checked_level(field: BaseField, level: Any) -> Ideal:
    ideal = field.level(level, "a level")
    if ideal.norm > LARGEST_NORM:
        raise ValueError("a level in a table must have a norm below 2^63")
    return ideal


def _listed(field: BaseField, levels: Any) -> list[Ideal]:
    if levels is None:
        return []
    is_one_thing = isinstance(levels, str | bytes | Mapping | Factorization)
    if is_one_thing or not isinstance(levels, Iterable):
        raise TypeError(f"the levels must be a list of ideals, not {levels!r}")
    return [checked_level(field, level) for level in levels]


def _check_workers(jobs: Any, executor: Any, time_limit: Any) -> None:
    if jobs is not None and not (is_integer(jobs) and jobs > 0):
        raise ValueError(f"jobs must be a positive integer, not {jobs!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(f"the executor must be a concurrent.futures.Executor, not {executor!r}")
    if executor is not None and jobs is not None:
        raise ValueError("jobs is the number of local processes, and does not go with an executor")
    is_real: bool = isinstance(time_limit, Real)
    if time_limit is not None and not (is_real and time_limit > 0):
        raise ValueError(f"the time limit must be a positive number of seconds, not {time_limit!r}")


def _default_jobs(levels: int) -> int:
    """Sage's own scripts set the number of threads to 1, which the user may not know."""
    jobs, available = machine.cores(), machine.available_cores()
    if jobs == 1 < min(levels, available):
        warnings.warn(
            f"the table takes 1 of {available} cores, since {machine.THREADS} is 1, as the command"
            " sage sets it: choose the number of jobs, or set that variable to 0 for all",
            stacklevel=5,
        )
    return jobs


def _results(
    submit: Callable[[Ideal], Future[Result]], levels: Iterator[Ideal]
) -> Iterator[tuple[Ideal, Result]]:
    """Yield each level as it is finished. Closing the generator withdraws the others."""
    running: dict[Future[Result], Ideal] = {}
    try:
        while True:
            for level in islice(levels, WINDOW - len(running)):
                running[submit(level)] = level
            if not running:
                return
            threads.serve()  # for the user's other jobs, which may hold up the executor
            for future in wait_for(running, 1, FIRST_COMPLETED).done:
                if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
                    raise ConnectionError("the workers were lost; finished levels are kept")
                error = future.exception()
                failure = f"{type(error).__name__}: {error}"
                yield running.pop(future), future.result() if error is None else failure
    finally:
        for future in running:
            future.cancel()


class Sweep:
    """The work that a table at ``path`` needs in order to have these levels and primes."""

    def __init__(
        self,
        kind: UserType,
        path: Path,
        levels: list[Ideal],
        primes: int | None,
        character: str | None,
    ) -> None:
        field, self._character = kind.field.field, character
        if primes is not None:
            field.primes_up_to(primes)  # which refuses an absurd bound before a file is made
        self._kind, self._store = kind, Store(path, parameters(kind, character))
        check_parameters(self._store, kind.field, kind, character)
        self._store.verify()
        rows = self._store.levels().values()
        done = {row.label: row.prime_bound for row in rows if row.prime_bound is not None}
        self._bound = max(done.values(), default=DEFAULT_PRIMES) if primes is None else primes
        missing = (level for level in levels if done.get(ideal_label(level), -1) < self._bound)
        self.levels = sorted(missing, key=index, reverse=True)

    def _cost(self, level: Ideal) -> float:
        """Only for the estimate of the time left. Small levels all take about as long."""
        return 1 + index(level) / max(1, index(self.levels[len(self.levels) // 2]))

    def run(self, jobs: int | None, executor: Executor | None, time_limit: Any) -> dict[Ideal, str]:
        """Compute and store the levels, and return those that failed with the reasons."""
        field, name, failures = self._kind.field, uuid4().hex, {}
        if not self.levels:
            return {}
        number, seconds = len(self.levels), float(min(time_limit, 10**15) if time_limit else inf)
        jobs = 1 if executor else min(int(jobs or _default_jobs(number)), number)
        ideals = {p**1 for level in self.levels for p in level.primes}.union(self.levels)
        ideals.update(p**1 for p in field.field.primes_up_to(self._bound))
        self._store.add_ideals(ideal_row(field, a) for a in counted(sorted(ideals), "Ideals"))
        self._store.plan(map(ideal_label, self.levels))
        with ExitStack() as stack:
            pool = executor or stack.enter_context(ThreadPoolExecutor(jobs))
            stack.callback(ended.add, name)

            def submit(level: Ideal) -> Future[Result]:
                task = Task.of(self._kind, level, self._bound, self._character)
                return pool.submit(compute_level, task, seconds, name, jobs)

            results: Any = _results(submit, iter(self.levels))
            progress = stack.enter_context(Progress("Levels", sum(map(self._cost, self.levels))))
            for done, (level, result) in enumerate(stack.enter_context(closing(results)), 1):
                self._store.write(ideal_label(level), self._bound, result)
                if isinstance(result, str):
                    failures[level] = result
                progress.advance(self._cost(level), f"{done} of {number} levels")
                del result
        return dict(sorted(failures.items()))


def _character(kind: UserType, character: Any, levels: list[Ideal]) -> str | None:
    """Return the label of a character, which some listed ``levels`` must allow."""
    if isinstance(character, str) and character == ALL:
        return ALL
    if (chi := checked_character(kind.field, character)) is None:
        return None
    if not chi.fits(kind.weight):
        raise ValueError(f"the character does not have the parity of the weight {kind.user_weight}")
    for level in levels:
        kind.like(kind.weight, chi).check_level(level)
    return character_label(chi)


def planned(
    F: Any, path: Any, max_norm: Any, levels: Any, weight: Any, primes: Any, character: Any = None
) -> Sweep:
    """Check the arguments of :func:`compute_table`, and only then touch the file."""
    field = base_field(F)
    if not isinstance(path, str | PathLike):
        raise TypeError(f"the path must be the name of a file, not {path!r}")
    kind, bound = (
        checked_type(field, weight, None),
        None if primes is None else checked_bound(primes),
    )
    if max_norm is None and levels is None:
        raise ValueError("a table needs a largest norm or a list of levels")
    listed = _listed(field, levels)
    label = _character(kind, character, listed)
    small = [] if max_norm is None else field.field.ideals_up_to(checked_bound(max_norm))
    return Sweep(kind, Path(path), sorted({*listed, *small}), bound, label)


@public
def compute_table(
    F: Any,
    path: Any,
    max_norm: Any = None,
    *,
    levels: Any = None,
    weight: Any = 2,
    character: Any = None,
    primes: Any = None,
    jobs: Any = None,
    executor: Executor | None = None,
    time_limit: Any = None,
) -> NewformTable:
    """
    Make, resume or extend the table of newforms in a file, and return it.

    INPUT:

    - ``F``, ``weight`` -- as for :func:`HilbertCuspForms`
    - ``character`` -- likewise, or ``'all'`` for those of each level up to conjugacy; with one
      character, a level up to ``max_norm`` that its conductor does not divide has no forms
    - ``path`` -- the file
    - ``max_norm``, ``levels`` -- all the levels up to this norm, and those in this list
    - ``primes`` -- the largest norm of a prime with an eigenvalue; by default the largest such
      bound in the file, or 100
    - ``jobs`` -- the number of local processes, by default ``SAGE_NUM_THREADS`` or one a core
    - ``executor`` -- in place of these, any ``concurrent.futures.Executor``, which is left open
    - ``time_limit`` -- the seconds that one level may take

    A level that fails is recorded and gives a warning, and the next call tries it again. Until
    then, as after an interrupt, each search of the whole table warns of the levels that it lacks.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: compute_table(F, tmp_filename(), 40, primes=11, jobs=1)
        Table of 3 newforms of weight (2, 2) at 16 levels, complete to norm 40, over Number Field in
        w with defining polynomial x^2 - x - 1
    """
    _check_workers(jobs, executor, time_limit)
    sweep = planned(F, path, max_norm, levels, weight, primes, character)
    if failures := sweep.run(jobs, executor, time_limit):
        message = (
            f"{len(failures)} of {len(sweep.levels)} levels failed: see failures() of the table"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return NewformTable(path, F)
