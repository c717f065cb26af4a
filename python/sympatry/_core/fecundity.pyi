from collections.abc import Callable
from typing import TypedDict, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray

@type_check_only
class Chain(TypedDict):
    effects: NDArray[np.float32]
    sd: NDArray[np.float32]
    phi: NDArray[np.float32]
    on: NDArray[np.float32]
    log_density: NDArray[np.float64]
    mean: NDArray[np.float64]
    variance: NDArray[np.float64]
    divergences: int
    steps: int

def sample(
    model: object,
    *,
    chains: int,
    warmup: int,
    draws: int,
    acceptance: float,
    duration: float,
    most_steps: int,
    seed: int,
    threads: int = 1,
    advance: Callable[[int], object] | None = None,
) -> list[Chain]: ...
def probe(
    model: object, position: ArrayLike, phi: ArrayLike
) -> tuple[float, NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
