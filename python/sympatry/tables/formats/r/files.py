"""Which object of an R file is the table."""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sympatry.errors import InputError
from sympatry.tables.formats.frames import lay_out_frame
from sympatry.tables.formats.r.objects import RFile, RObject
from sympatry.tables.formats.r.stream import START, parse
from sympatry.tables.grid import check_size, refusal
from sympatry.tables.layout import Layout
from sympatry.tables.names import listed, quoted

_MOST_NESTED = 4
_SAVE_ALONE = "In R, make it a data frame and save that alone, with saveRDS or write.csv."


class _Candidate(NamedTuple):
    """An object that could be a table, under the name that R would give it."""

    name: str
    content: RObject
    is_in_model: bool


def is_r_file(data: bytes) -> bool:
    """Whether `data`, once unpacked, begins as `saveRDS` or `save` write."""
    return START.match(data) is not None


def read_r_file(data: bytes, name: str, part: str | None) -> tuple[Layout, str]:
    """The object called `part`, such as `alpha` or `fit$alpha`, or else the file's one table."""
    try:
        root, encoding = parse(data)
    except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
        remedy = "It may be cut short or damaged. In R, save the table alone with saveRDS."
        raise refusal(name, f"it cannot be read as R data ({error})", remedy) from None
    except RecursionError:
        raise refusal(name, "one of its objects is nested too deeply", _SAVE_ALONE) from None
    file = RFile(name, encoding)
    try:
        candidates = list(_candidates(RObject(root, file)))
        title, content = _choose(candidates, name, part)
        frame = content.frame()
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        raise refusal(name, f"its object is no plain table ({error})", _SAVE_ALONE) from None
    check_size(name, *frame.shape)
    if len(candidates) > 1 and part is None:
        file.notes.append(f"Read the object {quoted(title)}.")
    layout = lay_out_frame(frame, name)
    cautions = [*layout.cautions, *file.cautions]
    return replace(layout, notes=file.notes, cautions=cautions, units=file.units), title


def _candidates(content: RObject, path: str = "", in_model: bool = False) -> Iterator[_Candidate]:
    if content.is_table:
        yield _Candidate(path, content, in_model)
    elif path.count("$") < _MOST_NESTED:
        in_model = in_model or bool(content.classes)
        for number, (name, element) in enumerate(content.elements(), 1):
            if not name.startswith("."):
                inner = f"{path}${name or number}".removeprefix("$")
                yield from _candidates(element, inner, in_model)


def _by_title(candidates: list[_Candidate]) -> dict[str, _Candidate]:
    """Each under a name of its own: two that are called `a` become `a.1` and `a.2`."""
    counts = Counter(candidate.name for candidate in candidates)
    titled: dict[str, _Candidate] = {}
    for candidate in candidates:
        title, number = candidate.name, 0
        while title in titled or counts[title] > (1 if title == candidate.name else 0):
            number += 1
            title = f"{candidate.name}.{number}"
        titled[title] = candidate
    return titled


def _choose(candidates: list[_Candidate], name: str, part: str | None) -> tuple[str, RObject]:
    if not candidates:
        raise refusal(name, "it holds no data frame, matrix or vector", _SAVE_ALONE)
    titled = _by_title(candidates)
    labelled = [title for title, each in titled.items() if each.content.is_labelled]
    # The pieces of a fitted model are tables too, but seldom the one that is meant.
    likely = [title for title in labelled if not titled[title].is_in_model]
    likely = likely or labelled or list(titled)
    found = likely if part is None else _called(part, titled)
    if not found:
        remedy = f"Its tables are {listed(likely)}." if any(titled) else f"Leave out #{part}."
        raise refusal(name, f"it has no table {quoted(part)}", remedy)
    if len(found) > 1:
        file = name.removesuffix(f"#{part}")
        example = f"{file}#{found[0].replace('$', '/')}"
        remedy = f"Choose one by adding its name to the file's, as in {example}"
        raise refusal(name, f"it holds several tables: {listed(found)}", remedy)
    return found[0], titled[found[0]].content


def _called(part: str, titled: dict[str, _Candidate]) -> list[str]:
    """The titles that `part` may mean: a whole name, or else the end of one."""
    for spelling in (part, part.replace("/", "$")):
        whole = [title for title, each in titled.items() if spelling in (title, each.name)]
        ends = [title for title, each in titled.items() if each.name.endswith(f"${spelling}")]
        if whole or ends:
            return whole or ends
    return []
