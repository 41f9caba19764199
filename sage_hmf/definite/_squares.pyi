from ..linalg.integers import Array

class Steps:
    def __init__(
        self,
        minima: Array,
        forms: Array,
        lines: Array,
        characteristic: int,
        targets: Array,
        variants: Array,
        twists: Array,
        matrices: Array,
        scalars: Array,
        reciprocals: Array,
    ) -> None: ...
    def follow(
        self,
        elements: Array,
        targets: Array,
        kinds: Array,
        twists: Array,
        rows: Array,
        parents: Array,
        which: Array,
        moves: tuple[Array, ...],
        factors: Array,
        columns: range,
        start: int,
        stop: int,
    ) -> tuple[int, tuple[int, int, int] | None]: ...
