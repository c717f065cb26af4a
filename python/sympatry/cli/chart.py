"""Curves drawn in characters, for a terminal."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

_WIDTH = 56
_HEIGHT = 11
_MARKS = "o*+x"


def chart(x: Sequence[float], curves: Mapping[str, Sequence[float]], x_label: str) -> str:
    """Curves of values from 0 up, over a rising `x`. Where two meet, the later one shows."""
    step = math.ceil(max(1, *(max(y) for y in curves.values())) / _HEIGHT)
    top = max(round(max(y) / step) for y in curves.values())
    grid = [[" "] * _WIDTH for _ in range(top + 1)]
    columns = [round((at - x[0]) / ((x[-1] - x[0]) or 1) * (_WIDTH - 1)) for at in x]
    for y in curves.values():
        for (left, low), (right, high) in pairwise(zip(columns, y, strict=True)):
            for column in range(left + 2, right - 1, 2):
                between = low + (high - low) * (column - left) / (right - left)
                grid[round(between / step)][column] = "."
    for mark, y in zip(_MARKS, curves.values(), strict=False):
        for column, value in zip(columns, y, strict=True):
            grid[round(value / step)][column] = mark

    lines = [f"{row * step:6g} | {''.join(grid[row])}" for row in range(top, -1, -1)]
    ticks = ""
    for column, at in zip(columns, x, strict=True):
        if len(ticks) < column + 8:
            ticks = ticks.ljust(column + 9) + f"{at:g}"
    key = "   ".join(f"{mark} {name}" for mark, name in zip(_MARKS, curves, strict=False))
    lines += [f"{'+':>8}{'-' * (_WIDTH + 1)}", f"{ticks}  {x_label}", f"{'':9}{key}"]
    return "\n".join(line.rstrip() for line in lines)
