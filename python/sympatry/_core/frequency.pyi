from collections.abc import Callable
from typing import TypedDict, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLOCK: int

@type_check_only
class Estimate(TypedDict):
    pattern: float
    pairs: NDArray[np.int64]
    intercept: NDArray[np.float64]
    slope: NDArray[np.float64]
    crossing: NDArray[np.float64]
    verdict: NDArray[np.int64]

def child_seed(seed: int, index: int) -> int: ...
def estimate(
    counts: ArrayLike,
    paired: ArrayLike,
    *,
    log_frequency: bool = False,
    skip_cancelling: bool = False,
) -> Estimate: ...
def shuffle_test(
    tables: ArrayLike,
    paired: ArrayLike,
    group: ArrayLike,
    *,
    log_frequency: bool = False,
    skip_cancelling: bool = False,
    shuffles: int,
    first_shuffle: int = 0,
    seed: int,
    first: int = 0,
    threads: int = 1,
    advance: Callable[[int], object] | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def simulate(
    start: ArrayLike,
    growth: ArrayLike,
    slope: ArrayLike,
    *,
    alpha: tuple[float, float] | None = None,
    shuffled: bool = False,
    immigration: float,
    steps: int,
    runs: int,
    seed: int,
    first: int = 0,
    threads: int = 1,
    advance: Callable[[int], object] | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
def sample_counts(
    means: ArrayLike,
    sizes: ArrayLike,
    *,
    seed: int,
    first: int = 0,
    threads: int = 1,
    advance: Callable[[int], object] | None = None,
) -> NDArray[np.float64]: ...
