"""`sympatry demo`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sympatry.cli import COMMANDS
from sympatry.cli.chart import chart
from sympatry.cli.common import Out, reporting, say

if TYPE_CHECKING:
    from sympatry.cli.examples import Card


def _curves(table: Path) -> str:
    import pandas as pd

    means = pd.read_csv(table).groupby("area")[["observed", "posterior_mean"]].mean()
    curves = {
        "observed": list(means["observed"]),
        "in a feasible set, or dominant": list(means["posterior_mean"]),
    }
    return chart(list(means.index), curves, "area (m²)")


def _fill(folder: Path, report: bool) -> list["Card"]:
    """Writes every example, the page that links them and run.json into an empty folder."""
    from sympatry.cli.examples import INPUTS, run_examples
    from sympatry.results.cautions import SIMULATED
    from sympatry.results.manifest import write_manifest
    from sympatry.results.storage import REPORT

    found = run_examples(folder, report=report)
    # A second example of a command is named like "coexist-persistent".
    order = sorted(found, key=lambda name: (list(COMMANDS).index(name.partition("-")[0]), name))
    cards = [found[name] for name in order]
    if report:
        from sympatry.results.drawing.pages import render

        files = sorted(f"{INPUTS}/{path.name}" for path in (folder / INPUTS).iterdir())
        render("demo.html", folder / REPORT, title="A tour of sympatry", cards=cards, files=files)
    seeds = {card.command: card.seed for card in cards}
    run = {"analysis": "demo", "title": "Demo", "seeds": seeds, "notes": [SIMULATED]}
    write_manifest(folder, run)
    return cards


def command(out: Out = Path("sympatry-demo")) -> None:
    """Run every analysis on small simulated data.

    Writes a report for each, a front page that links them, and the input files as templates.
    """
    from sympatry.cli.examples import INPUTS
    from sympatry.results.destination import Destination
    from sympatry.results.storage import FIGURES, REPORT

    report = reporting.get()
    out = out.expanduser().absolute()
    destination = Destination(out, "demo")
    folders = [INPUTS, *(name for name in COMMANDS if name != "demo")]
    destination.check([REPORT, *(f"{name}/{REPORT}" for name in folders)])
    say("Running every analysis on simulated data.")
    with destination.writing() as staged:
        cards = _fill(staged, report)

    say("\nSpecies against area in a simulated grassland (mean of the years)\n")
    say(_curves(out / "coexist" / "curve.csv"))
    say(f"\n{'Figures (PNG and SVG)' if report else 'Tables'} are in {out}:")
    for card in cards:
        say(f"  {Path(card.command, FIGURES if report else '')!s:29}{card.title}")
    say(f"\nInput files, to copy as templates: {out / INPUTS}")
    if report:
        say(f"Open this in a browser: {out / REPORT}")
