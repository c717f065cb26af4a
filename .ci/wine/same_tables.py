"""Compares every table of two runs of the demo: same_tables.py FOLDER OTHER.

Text, counts and verdicts must be equal. Other numbers pass through each system's own exp, log and
linear algebra, and may differ in their last digits.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

# Relative to the largest number of a column. An optimiser finds a minimum only to about the square
# root of the precision of its objective.
TOLERANCE = 1e-5


def gap(ours, theirs):
    """How far two columns differ, relative to their size."""
    if ours.equals(theirs):
        return 0.0
    if ours.dtype.kind != "f" or theirs.dtype.kind != "f":
        return np.inf
    finite = np.isfinite(ours) & np.isfinite(theirs)
    if not ours[~finite].equals(theirs[~finite]):
        return np.inf
    return (ours - theirs)[finite].abs().max() / ours[finite].abs().max()


def read(path):
    table = pd.read_csv(path, encoding="utf-8-sig")
    if path.match("sar/parameters.csv"):
        # Without a standard error a parameter lies on a flat ridge, and may stop anywhere on it.
        return table.dropna(subset="se")
    if path.match("sar/models.csv"):
        # This column repeats those parameters, as text.
        return table.drop(columns="parameters")
    return table


def tables_in(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*.csv"))


def main(first, second):
    names = tables_in(first)
    if not names or names != tables_in(second):
        sys.exit(f"{first} and {second} do not hold the same tables")
    identical, gaps = 0, {}
    for name in names:
        identical += (first / name).read_bytes() == (second / name).read_bytes()
        ours, theirs = read(first / name), read(second / name)
        if ours.shape != theirs.shape or list(ours) != list(theirs):
            gaps[f"{name}, its shape"] = np.inf
        else:
            gaps |= {f"{name}, {column}": gap(ours[column], theirs[column]) for column in ours}
    worst = max(gaps, key=gaps.get)
    print(f"{second.name}: {identical} of {len(names)} tables have the same bytes as on Linux.")
    print(f"  The largest gap is {gaps[worst]:.1e}, in {worst}.")
    if wide := [f"{where}: {size:.1e}" for where, size in gaps.items() if size > TOLERANCE]:
        sys.exit("\n".join(wide))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
