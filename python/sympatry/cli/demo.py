"""`sympatry demo`."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

from sympatry.cli.chart import chart
from sympatry.cli.common import Out, say

if TYPE_CHECKING:
    from sympatry.coexistence.area_result import CoexistenceArea

# In order: the coexistence example reads what the fecundity example fitted.
EXAMPLES = (
    "fecundity.example",
    "coexistence.example",
    "coexistence.structure_example",
    "islands.example",
    "frequency.example",
    "sar.example",
)
_INPUTS = "inputs"
_SIMULATED = "The data are simulated, and describe no real community."


def _curves(result: "CoexistenceArea") -> str:
    means = result.curve.groupby("area")[["observed", "coexisting"]].mean()
    curves = {"observed": list(means["observed"]), "able to coexist": list(means["coexisting"])}
    return chart(list(means.index), curves, "area (m²)")


def command(out: Out = Path("sympatry-demo")) -> None:
    """Run every analysis on small simulated data.

    Writes a report for each, a front page that links them, and the input files as templates.
    """
    from dataclasses import replace

    from sympatry._progress import progress
    from sympatry.plots.report import write_front_page
    from sympatry.results import Result, storage
    from sympatry.results.destination import Destination
    from sympatry.results.manifest import write_manifest

    say(f"Running every analysis. {_SIMULATED}")
    out = out.expanduser().absolute()
    results: dict[str, Result] = {}
    with Destination(out, "demo").writing() as staged, progress("Demo", len(EXAMPLES)) as advance:
        (staged / _INPUTS).mkdir()
        for module in EXAMPLES:
            if not (Path(__file__).parents[1] / (module.replace(".", "/") + ".py")).exists():
                continue
            example = import_module(f"sympatry.{module}").example
            for name, result in example(staged / _INPUTS).items():
                results[name] = replace(result, notes=(_SIMULATED, *result.notes))
                storage.write(results[name], staged / name)
            advance(1)
        write_front_page(results, staged, staged / _INPUTS)
        seeds = {name: result.settings.get("seed") for name, result in results.items()}
        write_manifest(
            staged, {"analysis": "demo", "title": "Demo", "simulated": True, "seeds": seeds}
        )

    if "coexist" in results:
        say("\nSpecies against area in a simulated grassland (mean of the years)\n")
        say(_curves(cast("CoexistenceArea", results["coexist"])))
    say(f"\nFigures (PNG and SVG) are in {out}:")
    for name, result in results.items():
        say(f"  {Path(name, storage.FIGURES)!s:22}{result.title}")
    say(f"\nInput files, to copy as templates: {out / _INPUTS}")
    say(f"Open this in a browser: {out / storage.REPORT}")
