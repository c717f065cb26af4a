"""From a grid of cells to a table: which rows are the header, and which are data."""

from sympatry.tables.layout.rows import Layout, lay_out

__all__ = ["Layout", "lay_out"]
