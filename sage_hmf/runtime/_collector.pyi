from collections.abc import Callable

def callback(
    main_thread: int, is_spared: Callable[[], bool], phase: str, info: dict[str, int]
) -> None: ...
