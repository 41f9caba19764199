from ..linalg.integers import Array

class Counter:
    def __init__(
        self,
        gram: Array,
        step: int,
        embedding: Array,
        forms: Array,
        lanes: int,
        exponents: Array,
        traces: Array,
        norms: Array,
        prime: int,
    ) -> None: ...
    def add(
        self,
        table: Array,
        first: int,
        planes: Array,
        shift: Array,
        constant: Array,
        offsets: Array,
        scalar: float,
    ) -> None: ...
