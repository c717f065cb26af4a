"""The short way through a big text file that a program wrote: pandas' C parser.

That parser gives no line numbers and pads short rows silently, so its result is used only if every
line proves to be one full row.
"""

import io

import numpy as np
import pandas as pd

from sympatry.tables.grid import MAX_CELLS, MAX_COLUMNS, Grid, tidy_pool


def read_regular(data: bytes, separator: str, name: str) -> Grid | None:
    """The grid of UTF-8 `data`, if all its lines have the same number of cells."""
    mark = separator.encode()
    height = data.count(b"\n") + (not data.endswith(b"\n"))
    width = data.count(mark, 0, data.find(b"\n")) + 1
    fits = 1 < width <= MAX_COLUMNS and height * width <= MAX_CELLS
    if not fits or " " in separator or b"\0" in data or data.count(mark) != height * (width - 1):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except ValueError:
        return None
    if frame.shape != (height, width):
        return None

    codes = np.empty((height, width), np.int32)
    pools, size = [np.array([""], dtype=object)], 1
    for j in range(width):
        found, cells = pd.factorize(frame[j].to_numpy())
        # A separator inside quotes could make up the count for a short row.
        if separator in "".join(cells.tolist()):
            return None
        codes[:, j], size = found + size, size + len(cells)
        pools.append(cells)
    pool = np.concatenate(pools)
    codes = tidy_pool(pool)[codes]
    lines = np.arange(1, height + 1)
    return Grid(name, codes, pool, lines, np.full(height, width), np.zeros(height, bool))
