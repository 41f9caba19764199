"""The product of a sparse matrix and a block of vectors, in nanoseconds an entry and lane."""

from time import process_time

import numpy as np
from scipy.sparse import csr_array

from sage_hmf.linalg.black_boxes import BlackBox
from sage_hmf.linalg.maps import Map
from sage_hmf.linalg.products import LaneProduct

SIZES, LANES, PRIME = (5000, 100_000), (1, 4, 8, 16), 2**31 - 1
NEIGHBOURS = 30  # in each row, as for a Brandt operator at a prime of norm 29


def nanoseconds(size: int, lanes: int) -> float:
    random, entries = np.random.RandomState(0), size * NEIGHBOURS
    places = random.randint(size, size=entries), np.arange(entries) // NEIGHBOURS
    array = csr_array((np.ones(entries, dtype=np.int64), places), shape=(size, size))
    step = LaneProduct(BlackBox(Map(array))).modulo([PRIME] * lanes)
    vectors, steps = step(random.randint(PRIME // 2, size=(size, lanes))), 10**9 // (entries * 16)
    start = process_time()
    for _ in range(steps):
        vectors = step(vectors)
    return 1e9 * (process_time() - start) / (steps * entries * lanes)


def report() -> None:
    print(f"Kernel, in ns for each entry and lane, with {', '.join(map(str, LANES))} lanes")
    for size in SIZES:
        times = "".join(f"{nanoseconds(size, lanes):8.2f}" for lanes in LANES)
        print(f"dimension {size:<8}{times}", flush=True)
