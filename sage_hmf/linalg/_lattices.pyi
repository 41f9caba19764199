from ..runtime.parallel import Tick
from .integers import Array

def reduce(bases: Array, embeddings: Array, scales: Array, tick: Tick) -> None: ...
def short(
    bases: Array,
    embeddings: Array,
    scales: Array,
    bounds: Array | None,
    rows: Array | None,
    shares: Array | None,
    tick: Tick,
) -> tuple[Array, Array]: ...
def relative_errors(rows: Array, grams: Array) -> Array: ...
