"""What the number in a cell means."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.study.abundances.purpose import Purpose
from sympatry.tables import Table
from sympatry.tables.counts import MISSING_CODES, NOISE, variation
from sympatry.tables.names import listed, quoted

_LOGARITHM = re.compile(
    r"(?<![a-z])(?:[Ll]og|LOG)[ _.]?(10|2|e\b)?(?![a-z\d])|(?<![A-Za-z])(ln)(?=[\W_A-Z])|[\W_](ln)$"
)
_BLANK = re.compile(r"(?i)(?<![a-z])(?:blanks?|background|bkg)(?![a-z])")


def read_amounts(table: Table, headers: Sequence[str], purpose: Purpose) -> Floats:
    """Columns of abundances, with NaN for what was not counted."""
    columns = [unlogged(table, h, table.numbers(h, missing=True)) for h in headers]
    _remark_on_logarithms(table, headers)
    values = np.column_stack(columns)
    least, most = purpose.limits
    beyond = (values > most) | np.isinf(values) | ((values > 0) & (values < least))
    for j in np.flatnonzero(beyond.any(axis=0)).tolist():
        problem = f"an abundance must be 0, or between {least:g} and {most:g}"
        table.require(~beyond[:, j], headers[j], problem, "Correct it, or change the unit.")
    values[_coded_as_missing(table, headers, values)] = np.nan
    for blank in table.headers_of("blank"):
        values = values - table.numbers(blank)[:, None]
        table.note(f"Subtracted {quoted(blank)} from every abundance.")
    if below := int((values < 0).sum()):
        table.note(f"Took {counted(below, 'slightly negative reading')} as below detection.")
    return values if purpose.noise else np.maximum(values, 0)


def _coded_as_missing(table: Table, headers: Sequence[str], values: Floats) -> Flags:
    """The negative numbers, except the slight ones that subtracting a blank leaves."""
    negative, whole = values < 0, values == np.round(values)
    slight = negative & (values >= -NOISE * np.fmax.reduce(values, axis=None, initial=0))
    slight &= ~np.isin(values, MISSING_CODES)
    # One or two whole numbers, such as -1, are codes.
    noise = slight if len(np.unique(values[slight])) > 2 else slight & ~whole
    missing = negative & ~noise
    if missing.any() and (not (values > 0).any() or (missing & ~whole).mean() > 0.1):
        j = int(missing.any(axis=0).argmax())
        remedy = "If these are logarithms, say so in the header, as in log10_abundance."
        table.require(~missing[:, j], headers[j], "an abundance cannot be negative", remedy)
    if len(codes := np.unique(values[missing])):
        remark = f"Took {listed([f'{code:g}' for code in codes], 4)} for a missing value"
        if np.isin(codes, MISSING_CODES).all():
            table.note(f"{remark}.")
        else:
            line = table.line(int(missing.any(axis=1).argmax()))
            table.caution(f"{remark}, first in row {line}, since an abundance cannot be negative.")
    return np.asarray(missing)


def names_logarithm(table: Table, header: str) -> "re.Match[str] | None":
    """Where a header, or the unit below it, says that its numbers are logarithms."""
    return _LOGARITHM.search(f"{header} {table.unit(header) or ''}".strip())


def unlogged(table: Table, header: str, values: Floats) -> Floats:
    """The abundances behind a column of logarithms to a stated base; other columns as they are."""
    match = names_logarithm(table, header)
    if match is None or not any(match.groups()):
        return values
    with np.errstate(over="ignore"):
        powers = np.power(float(match[1]) if match[1] in ("10", "2") else np.e, values)
    if re.search(r"\+ ?1\b", match.string):
        powers -= 1
    elif not (values < 0.3)[values != 0].any():
        # A 0 far below the rest is how absence is written, since it has no logarithm.
        powers[values == 0] = 0
    return np.where(np.isin(values, MISSING_CODES), values, powers)


def _remark_on_logarithms(table: Table, headers: Sequence[str]) -> None:
    matches = {header: match for header in headers if (match := names_logarithm(table, header))}
    if stated := [header for header, match in matches.items() if any(match.groups())]:
        table.note(f"Converted {listed(stated)} from logarithms to abundances.")
    unstated = [header for header in matches if header not in stated]
    remedy = "Write log10, log2 or ln in the header, or give the abundances themselves."
    if len(unstated) == len(headers):
        problem = "these are logarithms, and the header does not say to what base"
        raise table.error(None, unstated[0], problem, remedy)
    if unstated:
        table.caution(
            f"Took {listed(unstated)} as abundances, but they may be logarithms. {remedy}"
        )


def without_logarithm(header: str) -> str:
    """The name in `Poa (log10 per m²)` or `log10_Poa`, once its numbers are converted."""
    match = _LOGARITHM.search(header)
    if match is None or not any(match.groups()):
        return header
    name = re.split(r"[(\[]", header)[0]
    if _LOGARITHM.search(name):
        name = re.sub(r"\+ ?1\b", "", _LOGARITHM.sub("", header))
    return name.strip("_ .()") or header


def blanks_among(columns: Mapping[str, Floats]) -> list[str]:
    """Those that are called a blank, or that lie steady at the floor of all the others."""
    if len(columns) < 2:
        return []
    if named := list(filter(_BLANK.search, columns)):
        return named
    spreads = {name: variation(values) for name, values in columns.items()}
    name = min(spreads, key=spreads.__getitem__)
    own, rest = columns[name], [other for other in columns if other != name]
    is_reading = len(own) >= 6 and (own > 0).all() and (own != np.round(own)).all()
    is_steady = spreads[name] < min(0.1, min(spreads[other] for other in rest) / 3)
    floor = np.fmin.reduce([columns[other] for other in rest], axis=None)
    return [name] if is_reading and is_steady and 0.8 < floor / own.mean() < 2 else []
