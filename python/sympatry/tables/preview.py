"""The first rows of a table as they were understood, which a result keeps for its report."""

from collections.abc import Mapping, Sequence
from typing import Any

from sympatry.tables.grid import as_text

ROWS = 6
LEFT_OUT = "left out"
_MOST_OF_ONE_ROLE = 8
_LONGEST_CELL = 60
# No cell holds one, since cells are tidied. A row on one line keeps run.json short.
_BETWEEN_CELLS = "\t"


def columns_to_show(roles: Mapping[str, str]) -> list[str]:
    """The first few columns of each role. Those that many species would hide come first."""
    by_role: dict[str, list[str]] = {}
    for header, role in roles.items():
        by_role.setdefault(role, []).append(header)
    order = sorted(by_role, key=lambda role: (role == LEFT_OUT, len(by_role[role]) > 1))
    return [header for role in order for header in by_role[role][:_MOST_OF_ONE_ROLE]]


def value_text(value: object) -> str:
    """A value as the analysis has it."""
    if isinstance(value, float):
        return "missing" if value != value else as_text(float(f"{value:.10g}"))
    return str(value)


def pack(
    roles: Mapping[str, str], columns: Mapping[str, Sequence[str]], n_rows: int
) -> dict[str, Any]:
    """The record of some `columns`, each given as text, in a table whose columns have `roles`."""
    rows = zip(*columns.values(), strict=True)
    return {
        "n_rows": n_rows,
        "n_columns": len(roles),
        "headers": _line(list(columns)),
        "roles": _line([roles[header] for header in columns]),
        "first_rows": [_line(row) for row in rows],
    }


def unpack(record: Mapping[str, Any]) -> tuple[list[str], list[str], list[list[str]]]:
    """The headers, roles and rows that `pack` recorded."""
    lines = [record["headers"], record["roles"], *record["first_rows"]]
    headers, roles, *rows = (line.split(_BETWEEN_CELLS) for line in lines)
    return headers, roles, rows


def _line(cells: Sequence[str]) -> str:
    short = (c if len(c) <= _LONGEST_CELL else c[: _LONGEST_CELL - 1] + "…" for c in cells)
    return _BETWEEN_CELLS.join(cell.replace(_BETWEEN_CELLS, " ") for cell in short)
