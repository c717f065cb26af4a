from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

UNBOUNDED: float

class Model:
    def __init__(
        self,
        *,
        shape: float,
        power: bool,
        dispersal: float,
        area: float,
        noise: bool,
        distance: float,
    ) -> None: ...

class Climate:
    def __init__(
        self, weights: Sequence[float], order: Sequence[int], first: int | None
    ) -> None: ...

class Group:
    def __init__(
        self,
        plots: Sequence[int],
        key: int,
        sown: Sequence[bool],
        draw: int,
        first_run: int,
        first_plot: int,
    ) -> None: ...

class Schedule:
    def __init__(
        self,
        *,
        runs: int,
        seed: int,
        halvings: float,
        recorded: Sequence[int],
        tested: int,
        longest: int,
        watched: int,
        exhaustive: bool,
    ) -> None: ...

def simulate(
    model: Model,
    alpha: _Floats,
    fecundity: _Floats,
    germination: _Floats,
    survival: _Floats,
    start: _Floats,
    positions: _Floats,
    dispersion: _Floats,
    climate: Climate,
    groups: Sequence[Group],
    schedule: Schedule,
    threads: int,
    advance: Callable[[float], None] | None,
) -> tuple[NDArray[np.int64], NDArray[np.uint8], _Floats, NDArray[np.uint32], _Floats, _Floats]: ...
