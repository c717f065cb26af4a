"""The command line. Nothing here imports NumPy until a command runs, so that --help is quick."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

from sympatry import __version__
from sympatry.cli import common, options
from sympatry.cli.catalogue import COMMANDS as COMMANDS
from sympatry.cli.catalogue import Grouped, result_of
from sympatry.errors import InputError, SympatryWarning, for_command

# Without markup, brackets in help and in the user's own words are printed as they are.
app = typer.Typer(
    name="sympatry",
    cls=Grouped,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"sympatry {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """How many species can live together in an area, and why?

    What do you have, and what do you want to know? Find the first among the headings below, and
    the second beneath it. Each command writes tables, figures and report.html to a folder, and
    `sympatry COMMAND --help` lists its options.
    """


def _guarded(name: str, command: Callable[..., Any]) -> Callable[..., None]:
    """The command, with its folder checked first, its result saved, and failures in plain words."""

    def run(**arguments: Any) -> None:
        from sympatry.tables import decoded_as

        common.reporting.set(not arguments["no_report"])
        try:
            with warnings.catch_warnings(), decoded_as(arguments.get("encoding")):
                # The summary prints them as cautions, without a line of source code.
                warnings.simplefilter("ignore", SympatryWarning)
                common.prepare(result_of(name, arguments), arguments)
                result = command(**options.gathered(command, arguments))
                if result is not None:
                    common.finish(result, arguments["out"])
        except InputError as error:
            common.say(f"Error: {for_command(str(error))}", error=True)
            raise typer.Exit(2) from None
        except MemoryError:
            common.say("Error: out of memory. Try a smaller run or a larger machine.", error=True)
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            kept = arguments.get("checkpoint")
            resume = f" Run the same command again to go on from {kept}." if kept else ""
            common.say(f"Interrupted.{resume}", error=True)
            raise typer.Exit(130) from None

    shown = options.spread(name, command)
    run.__doc__ = command.__doc__
    run.__signature__ = shown  # type: ignore[attr-defined]
    run.__annotations__ = {key: each.annotation for key, each in shown.parameters.items()}
    return run


for _name in COMMANDS:
    app.command(_name)(_guarded(_name, import_module(f"sympatry.cli.{_name}").command))


def main() -> None:
    """Runs the command line."""
    for stream in (sys.stdout, sys.stderr):
        # α and ² must not stop a run whose output goes to a file in a legacy encoding.
        if hasattr(stream, "reconfigure"):
            # Windows would write a redirected stream in a code page without Greek letters.
            to_file = sys.platform == "win32" and not stream.isatty()
            encoding = "utf-8" if to_file and "PYTHONIOENCODING" not in os.environ else None
            stream.reconfigure(encoding=encoding, errors="replace")
    # A batch system ends a job with SIGTERM: unwind, so that no half-written files stay.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="sympatry")
    finally:
        # Spares the exit a last search for garbage, which would delay the return from Ctrl-C.
        gc.freeze()
