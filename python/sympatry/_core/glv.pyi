from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Solution:
    @property
    def status(self) -> int: ...
    @property
    def stability(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def abundance(self) -> _Floats: ...
    @property
    def trajectory(self) -> _Floats: ...
    @property
    def extinction_time(self) -> _Floats: ...
    @property
    def steps(self) -> int: ...

def integrate(
    growth: _Floats,
    matrix: _Floats,
    start: _Floats,
    immigration: _Floats,
    time: float,
    rtol: float,
    threshold: float,
    record: _Floats,
    extinction_times: bool,
    advance: Callable[[float], None] | None,
) -> Solution: ...
def assemble(
    pools: Sequence[tuple[_Floats, _Floats, _Floats, _Floats]],
    islands: Sequence[tuple[float, float, float]],
    time: float,
    rtol: float,
    threshold: float,
    threads: int,
    advance: Callable[[float], None] | None,
) -> tuple[_Floats, NDArray[np.uint8], _Floats, NDArray[np.uint8]]: ...

class Outcome:
    @property
    def loss(self) -> float: ...
    @property
    def steps(self) -> int: ...
    @property
    def logs(self) -> _Floats: ...
    @property
    def by_coefficients(self) -> _Floats: ...
    @property
    def by_starts(self) -> _Floats: ...
    @property
    def slopes(self) -> _Floats: ...
    @property
    def unfinished(self) -> NDArray[np.uint8]: ...

class Cultures:
    def __init__(
        self,
        species: int,
        drivers: int,
        sizes: NDArray[np.intp],
        members: NDArray[np.intp],
        samples: NDArray[np.intp],
        lengths: _Floats,
        levels: _Floats,
        ceiling: float,
        most_steps: int,
        threads: int,
    ) -> None: ...
    def predict(self, coefficients: _Floats, starts: _Floats, tolerance: float) -> Outcome: ...
    def slopes(self, coefficients: _Floats, starts: _Floats, tolerance: float) -> Outcome: ...
    def loss(
        self,
        coefficients: _Floats,
        starts: _Floats,
        tolerance: float,
        targets: _Floats,
        weights: _Floats,
        at_most: NDArray[np.bool_],
        offsets: _Floats,
        bend: float,
    ) -> Outcome: ...
