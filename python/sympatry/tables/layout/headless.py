"""Whether what was taken for a header is the first row of data."""

from collections.abc import Sequence
from itertools import pairwise

from sympatry.tables.grid import Column, as_text
from sympatry.tables.numbers import is_missing, is_number
from sympatry.tables.roles import is_usual_header

NO_HEADER = "the header is missing: there is no header row, and the first row seems to be data"
_SAMPLE = 200


def lacks_header(headers: Sequence[str], columns: Sequence[Column]) -> bool:
    """Numbers can head columns too, as years or as numbered species, but those look like labels."""
    if not any(map(is_number, headers)) or not headers[0] or any(map(is_usual_header, headers)):
        return False
    numbers, texts = [], []
    for header, column in zip(headers, columns, strict=True):
        cells = [as_text(cell) for cell in column.cells[:_SAMPLE] if not is_missing(cell)]
        values = [_rough(cell) for cell in cells if is_number(cell)]
        if 2 * len(values) <= len(cells):
            texts.append((header, cells))
        elif is_number(header):
            numbers.append((header, values))
        elif not is_missing(header):
            return False
    labels = {header for header, _ in numbers}
    if not numbers or any(labels <= set(cells) for _, cells in texts):
        return False
    return any(header in cells for header, cells in texts) or not _are_labels(numbers)


def _rough(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return float("nan")


def _are_labels(numbers: list[tuple[str, list[float]]]) -> bool:
    if not all(header.isascii() and header.isdigit() for header, _ in numbers):
        return False
    labels = [float(header) for header, _ in numbers]
    if len(set(labels)) < len(labels):
        return False
    years = all(1700 <= label <= 2200 for label in labels)
    steps = {b - a for a, b in pairwise(labels)}
    counted = steps <= {1} and (labels[0] <= 1 or len(labels) > 2)
    sorted_codes = len(labels) > 5 and min(steps) > 0
    far = sum(
        not min(values) / 3 - 3 <= label <= 3 * max(values) + 3
        for label, (_, values) in zip(labels, numbers, strict=True)
    )
    return years or counted or sorted_codes or 2 * far > len(labels) > 1
