"""The warnings of a fit, which go with the files that it wrote."""

import os
from collections.abc import Iterator
from pathlib import Path

from sympatry.errors import InputError
from sympatry.results.cautions import grave, is_grave, unmarked
from sympatry.results.manifest import read_manifest
from sympatry.tables import Table

_FROM_ENDPOINTS = (
    "was fitted to endpoints, which do not determine growth rates, so each is written as 1. "
    "Feasibility and invasion follow from it, but stability, basins and permanence hold only if "
    "the growth rates really are equal."
)


def inherited_cautions(source: object, table: Table) -> Iterator[str]:
    """The serious cautions of the run that wrote this file, if it lies unchanged in its folder."""
    if not isinstance(source, str | os.PathLike):
        return
    try:
        run = read_manifest(Path(source).parent, "")
    except InputError:
        return
    name = table.origin["name"]
    if run["files"].get(name) != table.origin.get("sha256"):
        return
    for caution in run.get("cautions", ()):
        if is_grave(caution):
            yield grave(f"The fit that wrote {name} warned: {unmarked(caution)}")
    if "endpoints" in run.get("settings", {}).get("methods", ()):
        yield f"{name} {_FROM_ENDPOINTS}"
