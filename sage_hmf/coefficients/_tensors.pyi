from ..linalg.integers import Array

def symmetric_powers(matrices: Array, degree: int, prime: float) -> Array: ...
def add_images(
    result: Array,
    vectors: Array,
    targets: Array,
    sources: Array,
    quaternions: Array,
    scalars: Array,
    bases: Array,
    weights: Array,
    twists: Array,
    prime: float,
) -> None: ...
def matrices(
    quaternions: Array,
    scalars: Array,
    bases: Array,
    weights: Array,
    twists: Array,
    first: int,
    prime: float,
) -> Array: ...
def add_products(
    result: Array, targets: Array, triples: Array, factors: Array, weights: Array, prime: float
) -> None: ...
