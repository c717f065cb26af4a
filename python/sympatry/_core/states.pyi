from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Advance = Callable[[float], None] | None

FEW_SPECIES: int
WHOLE_SEARCH: float
STABILITY_TOLERANCE: float

def share(path: Sequence[int], /) -> float: ...
def search(
    A: _Floats,
    r: _Floats,
    subtrees: Sequence[Sequence[int]],
    tolerance: float,
    seconds: float,
    nodes: int,
    most_states: int,
    threads: int,
    careful: bool,
    advance: _Advance,
    /,
) -> dict[str, Any]: ...
def forecast(
    A: _Floats,
    r: _Floats,
    subtrees: Sequence[Sequence[int]],
    tolerance: float,
    budget: int,
    advance: _Advance,
    /,
) -> float: ...
def equilibria(
    A: _Floats,
    r: _Floats,
    members: NDArray[np.bool_],
    tolerance: float,
    seconds: float,
    threads: int,
    advance: _Advance,
    /,
) -> dict[str, NDArray[Any]] | None: ...
def certifies(
    A: _Floats, r: _Floats, left: _Floats, right: _Floats, threads: int, advance: _Advance, /
) -> bool: ...
def roles(
    A: _Floats, r: _Floats, nodes: int, tolerance: float, advance: _Advance, /
) -> dict[str, NDArray[np.bool_]]: ...
