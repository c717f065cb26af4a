"""A small result with every kind of field, and what the tests of results and runs share."""

import dataclasses
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from sympatry.results import Result
from sympatry.results.drawing.style import Plate, plain, plates

AWKWARD = ["<b>x</b>", "=1+1", "$a_b$", "../x", "NA", "Sédum à fleurs", "007", "_u", "[red]r[/x]"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Toy(Result):
    counts: pd.DataFrame = field(metadata={"about": "Simulated counts."})
    extra: object = None

    title: ClassVar = "A toy"
    references: ClassVar = ("Nobody 2000",)
    _derived: ClassVar = {"totals": {"file": "sums.csv"}}

    @property
    def totals(self):
        return pd.DataFrame({"rows": [len(self.counts)]})

    def findings(self):
        return [f"The first is {self.counts.iloc[0, 0]}."] if self.counts.size else []


@plates.register
def _(result: Toy):
    def draw(ax, marker="o"):
        for name, n in result.counts.itertuples(index=False):
            ax.plot([n], marker=marker, label=plain(name))
        ax.legend()

    return [Plate("counts", "Counts <i>by</i> species.", draw, (2.5, 2.5))]


def toy(species=("a", "b"), **fields):
    counts = pd.DataFrame({"species": list(species), "n": range(len(species))})
    return Toy(**{"counts": counts, "settings": {"seed": 1}, **fields})


def assert_same(ours, theirs):
    """Equal in value, type, labels and dtype, all the way down."""
    if isinstance(ours, np.generic):
        ours = ours.item()
    if isinstance(theirs, np.generic):
        theirs = theirs.item()
    assert type(ours) is type(theirs)
    if isinstance(ours, Result):
        for part in dataclasses.fields(ours):
            if part.metadata.get("stored", True):
                assert_same(getattr(ours, part.name), getattr(theirs, part.name))
    elif isinstance(ours, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    elif isinstance(ours, pd.Series):
        pd.testing.assert_series_equal(ours, theirs, check_exact=True)
    elif isinstance(ours, np.ndarray):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    elif isinstance(ours, dict):
        assert_same(list(ours.items()), list(theirs.items()))
    elif isinstance(ours, list | tuple):
        for a, b in zip(ours, theirs, strict=True):
            assert_same(a, b)
    else:
        assert repr(ours) == repr(theirs)


def snapshot(folder):
    """Everything below a folder, hidden files and empty folders included."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }
