"""One summary of a result, rendered as text or as HTML."""

import numbers
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sympatry._wording import counted
from sympatry.errors import for_command
from sympatry.results.cautions import gravest_first, is_grave
from sympatry.results.contents import listed

if TYPE_CHECKING:
    from sympatry.results.base import Result

_WIDTH = 88
_ROWS = 10
_LONGEST_CELL = 40
_MOST_SENTENCES = 8


def cell(value: Any) -> str:
    """A value as a reader wants it: four significant figures, and a dash for what is missing."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(cell(item) for item in value)
    if pd.isna(value):
        return "–"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{value:.0f}" if 1e4 <= abs(float(value)) + 0.5 < 1e9 else f"{value:.4g}"
    return str(value)


def _cells(column: "pd.Series[Any]") -> list[str]:
    """A column's cells. If any number was rounded, all show four figures: 187.0 beside 184.8."""
    texts = [cell(value) for value in column]
    if column.dtype.kind != "f":
        return texts
    values = column.to_numpy(np.float64, na_value=np.nan)
    small = np.flatnonzero((values != 0) & (np.abs(values) < 999.95))
    if any(float(texts[i]) != values[i] for i in small):
        for i in small:
            texts[i] = f"{values[i]:#.4g}"
    return texts


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(" " if c < " " or "\x7f" <= c <= "\x9f" else c for c in text)


@dataclass(frozen=True)
class Excerpt:
    """The first rows of a table, as text."""

    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    n_rows: int
    n_columns: int

    @classmethod
    def of(cls, frame: pd.DataFrame, rows: int, columns: int = 30) -> "Excerpt":
        """At most `rows` rows and `columns` columns of `frame`."""
        head = frame.iloc[:rows, :columns]
        return cls(
            headers=[str(name) for name in head.columns],
            numeric=[dtype.kind in "iuf" for dtype in head.dtypes],
            rows=[list(row) for row in zip(*(_cells(c) for _, c in head.items()), strict=True)],
            n_rows=frame.shape[0],
            n_columns=frame.shape[1],
        )

    def html(self) -> str:
        """The excerpt as a table element."""

        def row(tag: str, cells: list[str]) -> str:
            sides = ["right" if numeric else "left" for numeric in self.numeric]
            return "".join(
                f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>'
                for side, text in zip(sides, cells, strict=True)
            )

        body = "\n".join(f"<tr>{row('td', cells)}</tr>" for cells in self.rows)
        head = row("th", self.headers)
        return f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody>\n</table>"

    def lines(self) -> list[str]:
        """The excerpt in aligned columns, as many as fit on a line."""
        lines = [""] * (len(self.rows) + 1)
        for j, column in enumerate(zip(self.headers, *self.rows, strict=True)):
            texts = [_shorten(printable(text)) for text in column]
            width = max(map(len, texts))
            if len(lines[0]) + 2 + width > _WIDTH - 3:
                return [line + "  …" for line in lines]
            align = str.rjust if self.numeric[j] else str.ljust
            lines = [f"{a}  {align(b, width)}" for a, b in zip(lines, texts, strict=True)]
        return [line.rstrip() for line in lines]


def _shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"


def bullets(sentences: list[str]) -> list[str]:
    """Sentences as the lines of a wrapped list."""
    wrapper = textwrap.TextWrapper(
        _WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
    )
    return [line for sentence in sentences for line in wrapper.wrap(printable(sentence))]


def _item(sentence: str) -> str:
    text = escape(sentence)
    return f"<li><strong>{text}</strong></li>" if is_grave(sentence) else f"<li>{text}</li>"


@dataclass(frozen=True)
class Summary:
    """A title and headed blocks, each a list of sentences, a table or nothing."""

    title: str
    blocks: list[tuple[str, list[str] | Excerpt]]

    def text(self) -> str:
        """For a terminal."""
        lines = [printable(self.title)]
        for heading, body in self.blocks:
            lines += textwrap.wrap(printable(heading), _WIDTH, subsequent_indent="  ")
            lines += body.lines() if isinstance(body, Excerpt) else bullets(body)
        return "\n".join(lines)

    def html(self) -> str:
        """For a notebook."""
        pieces = [f"<p><strong>{escape(self.title)}</strong></p>"]
        for heading, body in self.blocks:
            if heading:
                pieces.append(f"<p>{escape(heading)}</p>")
            if isinstance(body, Excerpt):
                pieces.append(f'<div style="overflow-x:auto">{body.html()}</div>')
            elif body:
                pieces.append(f"<ul>{''.join(map(_item, body))}</ul>")
        # The classes stop a notebook from reading a $ in a name as the start of mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(pieces) + "\n</div>"


def _first(sentences: Sequence[str], place: str) -> list[str]:
    shown = max(_MOST_SENTENCES, sum(map(is_grave, sentences)))
    rest = len(sentences) - shown
    if rest < 2:
        return list(sentences)
    return [*sentences[:shown], f"{rest:,} more are in {place}."]


def summarise(result: "Result", *, attributes: bool = True) -> Summary:
    """Findings, cautions and the main table.

    With `attributes` it points to the object's other tables. Without, it is for a command's user,
    who has no object: it names files, and says how the inputs were read.
    """
    blocks: list[tuple[str, list[str] | Excerpt]] = [("", result.findings())]
    if result.cautions:
        place = ".cautions" if attributes else "run.json"
        cautions = result.cautions if attributes else map(for_command, result.cautions)
        blocks.append(("Be careful:", _first(gravest_first(cautions), place)))
    if result.notes and not attributes:
        blocks.append(("Notes:", _first([*map(for_command, result.notes)], "run.json")))
    tables = list(listed(result))
    if tables and len(tables[0].frame):
        main = tables[0]
        size = counted(len(main.frame), "row")
        size = f"first {_ROWS} of {size}" if len(main.frame) > _ROWS else size
        name = f".{main.attribute}" if attributes else main.file
        blocks.append((f"{name} ({size}):", Excerpt.of(main.frame, _ROWS)))
        tables = tables[1:]
    if attributes and tables:
        names = (f".{table.attribute} ({counted(len(table.frame), 'row')})" for table in tables)
        blocks.append((f"Tables: {', '.join(names)}", []))
    if result.settings.get("seed") is not None:
        blocks.append((f"Seed: {result.settings['seed']}", []))
    return Summary(result.title, blocks)
