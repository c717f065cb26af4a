"""Figures with a panel for each species or treatment."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from sympatry.results.drawing.style import PAGE_WIDTH, even_grid, panels

MOST_PANELS = 20


def size_of_grid(n: int, *, most_columns: int = 4, side: float = 2.2) -> tuple[float, float]:
    """Inches for n panels that are about square, and no wider than `side`."""
    rows, columns = even_grid(n, most_columns)
    width = min(PAGE_WIDTH, 0.8 + side * columns)
    return width, 0.6 + rows * (0.1 + (width - 0.8) / columns)


def grid(ax: Axes, titles: Sequence[str], x: str, y: str, *, most_columns: int = 4) -> list[Axes]:
    """A panel for each title, with the axes labelled along the bottom and the left."""
    rows, columns = even_grid(len(titles), most_columns)
    made = list(panels(ax, rows, columns, count=len(titles), labels=(x, y)))
    for panel, title in zip(made, titles, strict=True):
        panel.set_title(title, y=1)
    return made
