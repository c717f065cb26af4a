"""`sympatry demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from sympatry.cli import COMMANDS
from sympatry.cli.chart import chart
from sympatry.cli.common import Out, say

if TYPE_CHECKING:
    from sympatry.coexistence.area_result import CoexistenceArea


def _curves(result: "CoexistenceArea") -> str:
    means = result.curve.groupby("area")[["observed", "coexisting"]].mean()
    curves = {"observed": list(means["observed"]), "able to coexist": list(means["coexisting"])}
    return chart(list(means.index), curves, "area (m²)")


def command(out: Out = Path("sympatry-demo")) -> None:
    """Run every analysis on small simulated data.

    Writes a report for each, a front page that links them, and the input files as templates.
    """
    from sympatry.cli.examples import INPUTS, run_examples
    from sympatry.results import storage
    from sympatry.results.destination import Destination
    from sympatry.results.manifest import write_manifest

    out = out.expanduser().absolute()
    destination = Destination(out, "demo")
    folders = [INPUTS, *(name for name in COMMANDS if name != "demo")]
    destination.check([storage.REPORT, *(f"{name}/{storage.REPORT}" for name in folders)])
    say("Running every analysis on simulated data.")
    with destination.writing() as staged:
        found = run_examples(staged)
        results = {name: found[name] for name in COMMANDS if name in found}
        # Imported late, so that the other processes are at work while Matplotlib loads.
        from sympatry.results.drawing.report import SIMULATED, write_front_page

        write_front_page(results, staged, staged / INPUTS)
        seeds = {name: result.settings.get("seed") for name, result in results.items()}
        run = {"analysis": "demo", "title": "Demo", "seeds": seeds, "notes": [SIMULATED]}
        write_manifest(staged, run)

    say("\nSpecies against area in a simulated grassland (mean of the years)\n")
    say(_curves(cast("CoexistenceArea", results["coexist"])))
    say(f"\nFigures (PNG and SVG) are in {out}:")
    for name, result in results.items():
        say(f"  {Path(name, storage.FIGURES)!s:22}{result.title}")
    say(f"\nInput files, to copy as templates: {out / INPUTS}")
    say(f"Open this in a browser: {out / storage.REPORT}")
