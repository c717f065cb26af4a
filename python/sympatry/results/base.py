"""The base class of results."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from sympatry import __version__
from sympatry.results import kinds
from sympatry.results.display import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """What an analysis found, and how.

    Attributes:
        settings: The options of the run, with its seed if it used one.
        inputs: The name and SHA-256 checksum of each input, and its first rows as they were read.
        notes: How the inputs were read, such as which column was taken for what.
        cautions: What to be careful of before relying on the result.
        computed_by: The version of sympatry that computed it, which saving again does not change.
    """

    # A subclass adds fields: DataFrames, Series, arrays, scalars, None, other Results, and lists,
    # tuples and dicts of these. A field's metadata may hold
    #   "file":   the name of its table, if not <field>.csv
    #   "about":  a sentence that describes it, for the report
    #   "report": False to leave its tables out of the report and the display
    #   "stored": False for what cannot be saved; it reloads as its default
    # The first table is the one that `repr` shows.

    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    # Kept in run.json.
    computed_by: str = field(default=__version__, metadata={"stored": False})

    title: ClassVar[str] = "Result"
    references: ClassVar[tuple[str, ...]] = ()
    # The module of sympatry.plots that registers this result's plates.
    figures: ClassVar[str] = ""
    # Tables that are computed from the fields and written beside them: the name of the property
    # that gives each, and its metadata as for a field. They come before the fields' tables.
    _derived: ClassVar[dict[str, dict[str, Any]]] = {}

    def __init_subclass__(cls) -> None:
        kinds.register(cls)

    def findings(self) -> list[str]:
        """What was found.

        Returns:
            Plain sentences, with the one that matters most first.

        Examples:
            >>> import sympatry
            >>> headline = sympatry.census([[1, 0.5], [0.4, 1]], [1, 1]).findings()[0]
        """
        return []

    def methods(self) -> str:
        """How it was found.

        Returns:
            A paragraph with this run's settings, to adapt for a paper. `references` has the works
            that it cites.

        Examples:
            >>> import sympatry
            >>> paragraph = sympatry.census([[1, 0.5], [0.4, 1]], [1, 1]).methods()
        """
        return ""

    def plot(self, ax: "Axes | None" = None, *, which: str | None = None, **options: Any) -> "Axes":
        """Draws a figure of the result.

        Args:
            ax: Where to draw. A figure of several panels divides this space. By default, a new
                figure.
            which: The figure's name, as in the `figures` folder of a saved result. By default,
                the main one.
            **options: Choices that this figure offers, given on the analysis's page of the manual.

        Returns:
            Its Matplotlib axes: the first, if it has several.

        Examples:
            >>> import sympatry
            >>> ax = sympatry.census([[1, 0.5], [0.4, 1]], [1, 1]).plot()
            >>> ax.figure.savefig("census.pdf")
        """
        from sympatry.results.drawing.style import show

        return show(self, ax, which, options)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Writes the result to a folder that `sympatry.load` can read.

        The files appear together or not at all. They replace those of an earlier run of the same
        analysis, but never your own files or this run's inputs.

        Args:
            folder: Where to write. It is made if need be.
            report: Whether to add the figures and `report.html` to the tables and `run.json`.

        Returns:
            The path of the folder.

        Raises:
            InputError: The folder cannot be written, or a file is in the way.

        Examples:
            >>> import sympatry
            >>> folder = sympatry.census([[1, 0.5], [0.4, 1]], [1, 1]).save("pair", report=False)
            >>> (folder / "summary.csv").exists()
            True
        """
        from sympatry.results.storage import save

        return save(self, Path(folder).expanduser(), report=report)

    def __repr__(self) -> str:
        return summarise(self).text()

    def _repr_html_(self) -> str:
        return summarise(self).html()


kinds.register(Result)
