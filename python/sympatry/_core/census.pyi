from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
# A, r, renewal (empty for none), and the species that are always present and always absent.
_Job = tuple[_Floats, _Floats, _Floats, int, int]
# The subsets' size, the place of the first, and how many there are.
_Stretch = tuple[int, int, int]

MAX_SPECIES: int
ROUNDING: float
MAX_LARGEST_SETS: int

class Kind:
    __members__: ClassVar[Mapping[str, Kind]]

def tally(
    jobs: Sequence[_Job],
    counts: bool,
    stability: bool,
    tolerance: float,
    threads: int,
    advance: Callable[[int], None] | None,
    /,
) -> list[dict[str, Any]]: ...
def merge(parts: Iterable[dict[str, NDArray[np.int64]]], n: int, /) -> dict[str, Any]: ...
def subsets(job: _Job, kind: Kind, tolerance: float, threads: int, /) -> NDArray[np.uint64]: ...
def tally_sized(
    job: _Job,
    stretch: _Stretch,
    stability: bool,
    tolerance: float,
    threads: int,
    advance: Callable[[int], None] | None,
    /,
) -> NDArray[np.int64]: ...
def subsets_sized(
    job: _Job, stretch: _Stretch, kind: Kind, tolerance: float, threads: int, /
) -> NDArray[np.int32]: ...
def invasion_signs(job: _Job, sets: NDArray[np.uint64], /) -> NDArray[np.int8]: ...
