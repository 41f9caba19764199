"""The computation of a table, level by level."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

from sage.structure.factorization import Factorization

from ..fields.characters import characters
from ..fields.dimensions import index
from ..fields.field import Ideal
from ..fields.labels import character_label, ideal_label
from ..fields.symmetries import automorphisms
from ..forms.arguments import checked_bound, is_integer
from ..forms.base_field import BaseField, base_field
from ..forms.characters import checked_character
from ..forms.user_type import UserType, checked_type
from ..hecke.model import forget_matrices
from ..runtime import Progress, counted, machine, note, public, threads
from ..runtime.encoding import Call, encode, unsealed
from ..runtime.jobs import setting
from ..runtime.pools import WINDOW, Dispatch, Failure, Pool, checked_executor
from ..runtime.workers import job, job_name
from .records import ALL, Record, Task, records_and_conjugates
from .store import column_value
from .table import NewformTable, ideal_row, store_for

DEFAULT_PRIMES = 100
LARGEST_NORM = 2**63 - 1  # of SQLite's integers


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


def _check_workers(jobs: Any, executor: Any, time_limit: Any) -> None:
    if jobs is not None and not (is_integer(jobs) and jobs > 0):
        raise ValueError(f"jobs must be a positive integer, not {jobs!r}")
    if executor is not None and jobs is not None:
        raise ValueError("jobs is the number of local processes, and does not go with an executor")
    is_real: bool = isinstance(time_limit, Real)
    if time_limit is not None and not (is_real and time_limit > 0):
        raise ValueError(f"the time limit must be a positive number of seconds, not {time_limit!r}")


def _default_jobs(levels: int) -> int:
    """Return the number of cores to use, with a warning if Sage's scripts have set it to 1."""
    jobs, available = machine.cores(), machine.available_cores()
    if jobs == 1 < min(levels, available):
        warnings.warn(
            f"the table takes 1 of {available} cores, since {machine.THREADS} is 1, as the command"
            " sage sets it: choose the number of jobs, or set that variable to 0 for all",
            stacklevel=5,
        )
    return jobs


@job
def compute_level(positions: list[int], *task: Any) -> tuple[list[Record], list[Any], float]:
    """
    Return the :func:`records_and_conjugates` of the entries of a ``Task``, and the seconds.

    The columns are text already, since one caller writes for all the workers.
    """

    def rows(records: list[Record]) -> list[Record]:
        return [{name: column_value(x) for name, x in record.items()} for record in records]

    start = monotonic()
    try:
        records, images = records_and_conjugates(Task(*task), positions)
        return rows(records), [image and rows(image) for image in images], monotonic() - start
    finally:
        forget_matrices()


class Sweep:
    """
    The ``levels`` that a table still needs, the largest first.

    The arguments are those of :func:`compute_table`. They are checked before the file is touched.
    """

    def __init__(
        self, F: Any, path: Any, max_norm: Any, levels: Any, weight: Any, primes: Any, chi: Any
    ) -> None:
        field = base_field(F)
        if not isinstance(path, str | PathLike):
            raise TypeError(f"the path must be the name of a file, not {path!r}")
        self._kind = kind = checked_type(field, weight, None)
        kind.weight.require_one_parity("a table")
        bound = None if primes is None else checked_bound(primes)
        if max_norm is None and levels is None:
            raise ValueError("a table needs a largest norm or a list of levels")
        listed = _listed(field, levels)
        self._character = _character(kind, chi, listed)
        small = [] if max_norm is None else field.field.ideals_up_to(checked_bound(max_norm))
        wanted = sorted({*listed, *small})
        if bound is not None:
            field.field.primes_up_to(bound)  # which refuses an absurd bound before a file is made
        self._store = store_for(Path(path), kind, self._character)
        self._store.verify()
        done = self._store.done()
        self._bound = max(done.values(), default=DEFAULT_PRIMES) if bound is None else bound
        missing = (level for level in wanted if done.get(ideal_label(level), -1) < self._bound)
        self.levels = sorted(missing, key=index, reverse=True)

    def _cost(self, level: Ideal) -> float:
        """Return the share of a level in the progress bar. Small ones all take about as long."""
        return 1 + index(level) / max(1, index(self.levels[len(self.levels) // 2]))

    def _task(self, level: Ideal) -> Task:
        field, weight = list(level.field.coefficients), list(self._kind.weight.entries)
        factors = [(prime.characteristic, prime.position, e) for prime, e in level]
        return Task(field, weight, factors, self._bound, self._character)

    def _families(self) -> Iterator[tuple[Ideal, dict[Ideal, int]]]:
        """Yield levels, each with conjugates that come with it and the automorphisms to them."""
        weight, left = self._kind.weight, set(self.levels)
        is_plain = not (self._character or weight.has_one or len(set(weight.entries)) > 1)
        sigmas = automorphisms(weight.field) if is_plain and len(characters(weight)) == 1 else []
        for level in filter(left.__contains__, self.levels):
            left.remove(level)
            images = {N: k for k, sigma in enumerate(sigmas) if (N := sigma.ideal(level)) in left}
            left.difference_update(images)
            yield level, images

    def _answers(self, dispatch: Dispatch) -> Iterator[tuple[Ideal, Any]]:
        """Yield each level as it is finished, with its failure or its records and seconds."""
        waiting, name = deque(self._families()), job_name(compute_level)
        while True:
            while waiting and len(dispatch) < WINDOW:
                level, images = family = waiting.popleft()
                call = Call(name, encode([list(images.values()), *self._task(level)]))
                dispatch.submit(family, call, ideal_label(level))
            if not dispatch:
                return
            threads.serve()  # for the user's other jobs, which may hold up the executor
            for (level, images), answer in dispatch.finished():
                if isinstance(answer, Failure):
                    yield level, answer
                    others = [None] * len(images)
                else:
                    records, others, seconds = unsealed(answer)
                    yield level, (records, seconds)
                for image, found in zip(images, others):
                    if found is None:
                        waiting.appendleft((image, {}))
                    else:
                        yield image, (found, 0)

    def run(self, jobs: int | None, executor: Executor | None, time_limit: Any) -> dict[Ideal, str]:
        """Compute and store the levels, and return those that failed with the reasons."""
        if not (number := len(self.levels)):
            return {}
        field, failures = self._kind.field, {}
        limit = float(min(time_limit, 10**15) if time_limit else inf)
        jobs = 1 if executor else min(int(jobs or _default_jobs(number)), number)
        ideals = {p.ideal for level in self.levels for p in level.primes}.union(self.levels)
        ideals.update(p.ideal for p in field.field.primes_up_to(self._bound))
        self._store.add_ideals(ideal_row(field, a) for a in counted(sorted(ideals), "Ideals"))
        self._store.plan(map(ideal_label, self.levels))
        progress = Progress("Levels", sum(map(self._cost, self.levels)))
        with Pool(executor, jobs) as pool, Dispatch(pool, number, limit) as dispatch, progress:
            for done, (level, answer) in enumerate(self._answers(dispatch), 1):
                label = ideal_label(level)
                if isinstance(answer, Failure):
                    failures[level] = answer.reason
                    self._store.write(label, self._bound, answer.reason)
                    note("Level %s, %s of %s, failed: %s", label, done, number, answer.reason)
                else:
                    records, seconds = answer
                    self._store.write(label, self._bound, records)
                    note("Level %s, %s of %s: %.2f s", label, done, number, seconds)
                    del records
                progress.advance(self._cost(level), f"{done} of {number} levels")
        return dict(sorted(failures.items()))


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
    executor: Any = None,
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
    - ``executor`` -- in place of these, any ``concurrent.futures.Executor`` or a client of Dask,
      which is left open; without ``jobs``, by default that of :func:`computing`
    - ``time_limit`` -- the seconds that one level may take

    A level that fails is recorded and gives a warning, and the next call tries it again. Until
    then, as after an interrupt, each search of the whole table warns of the levels that it lacks.

    EXAMPLES::

        sage: F.<w> = NumberField(x^2 - x - 1)
        sage: compute_table(F, tmp_filename(), 40, primes=11, jobs=1)
        Table of 3 newforms of weight (2, 2) at 16 levels, complete to norm 40, over Number Field in
        w with defining polynomial x^2 - x - 1
    """
    executor = checked_executor(executor) or (setting.get().executor if jobs is None else None)
    _check_workers(jobs, executor, time_limit)
    sweep = Sweep(F, path, max_norm, levels, weight, primes, character)
    if failures := sweep.run(jobs, executor, time_limit):
        summary = f"{len(failures)} of {len(sweep.levels)} levels failed"
        warnings.warn(f"{summary}: see failures() of the table", RuntimeWarning, stacklevel=3)
    return NewformTable(path, F)
