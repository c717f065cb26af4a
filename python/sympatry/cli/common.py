"""The options and the first and last steps that the commands share."""

import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from sympatry.errors import InputError

if TYPE_CHECKING:
    from sympatry.results import Result
    from sympatry.runs.pieces import Executor

_Result = TypeVar("_Result")

Out = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", help="Folder for the tables, figures and report."),
]
Seed = Annotated[
    int | None,
    typer.Option(
        "--seed",
        metavar="N",
        help="Seed for random draws. By default a new one, which is recorded.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", metavar="N", help="Threads to use; by default every core. Changes no result."
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Name the column that holds something, as in species=Taxon, or leave one out with "
        "ignore=HEADER. May be repeated.",
    ),
]
Negate = Annotated[
    bool,
    typer.Option(
        "--negate", help="Reverse the sign of α, if in your file negative is competition."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        "--checkpoint", metavar="DIR", help="Keep finished work in this folder, and resume from it."
    ),
]


@dataclass(frozen=True)
class RunOptions:
    """Where a long analysis runs."""

    threads: Threads = None
    scheduler: Scheduler = None
    checkpoint: Checkpoint = None


_CONNECT_SECONDS = 10
# A run that took this many seconds is too dear to lose to a folder that cannot take it.
_WORTH_RESCUING = 20.0

_started: ContextVar[float] = ContextVar("started")
# Whether the running command writes figures and a report.
reporting: ContextVar[bool] = ContextVar("reporting", default=True)


def say(text: str = "", *, error: bool = False) -> None:
    """Prints text as it is, but for control characters, which a terminal would obey."""
    clean = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
    print(clean, file=sys.stderr if error else sys.stdout, flush=True)


def words(texts: Iterable[str] | None) -> list[str] | None:
    """The values of an option that may be repeated, and may have commas between them."""
    return [word.strip() for text in texts for word in text.split(",")] if texts else None


def named_numbers(pairs: Iterable[str] | None, flag: str, form: str) -> dict[str, float] | None:
    """The NAME=NUMBER values of a repeated option, or None if there are none."""
    numbers: dict[str, float] = {}
    for pair in pairs or ():
        name, _, number = (part.strip() for part in pair.rpartition("="))
        if name in numbers:
            raise InputError(f"{flag} names {name!r} twice. Keep one.")
        with suppress(ValueError):
            numbers[name] = float(number)
        if not name or name not in numbers:
            raise InputError(f"{flag} takes {form}; got {pair!r}.")
    return numbers or None


def named_lists(
    pairs: Iterable[str] | None, flag: str, form: str, parse: Callable[[str], object]
) -> dict[str, list[object]]:
    """The NAME=A,B,C values of a repeated option. `parse` may raise ValueError."""
    lists: dict[str, list[object]] = {}
    for pair in pairs or ():
        name, _, values = pair.rpartition("=")
        try:
            lists.setdefault(name.strip(), []).extend(map(parse, values.split(",")))
        except ValueError:
            name = ""
        if not name or not values:
            raise InputError(f"{flag} takes {form}; got {pair!r}.")
    return lists


def parse_columns(pairs: Iterable[str] | None) -> dict[str, str] | None:
    """The `--column role=Header` options as a mapping, or None if there are none."""
    from sympatry.tables.roles import SHARED_ROLES

    columns: dict[str, str] = {}
    for pair in pairs or ():
        role, _, header = (part.strip() for part in pair.partition("="))
        if not role or not header:
            raise InputError(f"--column takes ROLE=HEADER, as in species=Taxon; got {pair!r}.")
        if role in SHARED_ROLES and role in columns:
            columns[role] += f",{header}"
        elif columns.setdefault(role, header) != header:
            raise InputError(
                f"--column names both {columns[role]!r} and {header!r} for {role}. Keep one."
            )
    return columns or None


@contextmanager
def _connect(address: str | None) -> Iterator["Executor | None"]:
    """A client of the Dask scheduler at `address`, closed after the block; None for no address."""
    if address is None:
        yield None
        return
    import logging

    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install sympatry's cluster extra: in its source folder, "
            'pip install ".[cluster]".'
        ) from None
    # A client that loses its scheduler logs tracebacks of its own shutdown.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    if not address.strip():
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` printed.")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield client


def call(analysis: Callable[..., _Result], *groups: object, **parsed: object) -> _Result:
    """Calls an analysis with groups of options, whose fields are named as its keywords.

    `parsed` adds keywords, or replaces those whose text had to be parsed. An option that was not
    given is left to the analysis's default.
    """
    keywords = {name: value for group in groups for name, value in vars(group).items()}
    keywords["columns"] = parse_columns(keywords.get("columns"))
    with _connect(keywords.pop("scheduler", None)) as executor:
        keywords |= {"executor": executor, **parsed}
        return analysis(**{name: value for name, value in keywords.items() if value is not None})


def prepare(analysis: str, arguments: Mapping[str, Any]) -> None:
    """Refuses, before the work begins, an output folder that could not take its result."""
    from sympatry.results import kinds
    from sympatry.results.destination import Destination
    from sympatry.results.manifest import checksum
    from sympatry.results.storage import likely_files

    _started.set(time.monotonic())
    inputs = set()
    for value in arguments.values():
        for path in value if isinstance(value, list) else [value]:
            # The reader will say what is wrong with a file that cannot be read.
            with suppress(OSError):
                if isinstance(path, Path) and path.is_file():
                    inputs.add(checksum(path))
    cls = kinds.find(analysis)
    names = likely_files(cls) if cls else []
    Destination(arguments["out"].expanduser(), analysis, inputs).check(names)


def _rescue(result: "Result") -> None:
    from sympatry.runs.files import new_folder

    for parent in (Path(), Path(tempfile.gettempdir())):
        with suppress(OSError, InputError):
            folder = result.save(new_folder(parent, "sympatry-rescued-"), report=False)
            say(
                f"The work is not lost: its tables are in {folder}. For the figures and report, "
                f"run sympatry.load({str(folder)!r}).save(...) in Python.",
                error=True,
            )
            return


def finish(result: "Result", out: Path) -> None:
    """Saves a result, and prints its summary and where its files are."""
    from sympatry.results.display import summarise
    from sympatry.results.storage import FIGURES, REPORT

    try:
        folder = result.save(out, report=reporting.get())
    except Exception:
        now = time.monotonic()
        if now - _started.get(now) >= _WORTH_RESCUING:
            _rescue(result)
        raise
    say(summarise(result, attributes=False).text())
    say(f"\nTables:  {folder.absolute()}")
    if (folder / FIGURES).is_dir():
        say(f"Figures: {folder.absolute() / FIGURES}")
    if reporting.get():
        say(f"Report:  {folder.absolute() / REPORT}")
