"""The paragraph of methods."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sympatry._wording import counted, percent, some
from sympatry.sar.breaks import NEEDED_LEAD
from sympatry.sar.families import FAMILIES
from sympatry.sar.inference import CRITERIA


def methods_paragraph(
    settings: Mapping[str, Any], islands: pd.DataFrame, bands: bool, breaks: bool
) -> str:
    """What was done, in the past tense. The flags say which of today's steps the run had."""
    family, models = FAMILIES[settings.get("family", "normal")], settings["models"]
    groups = islands["group"].nunique() if "group" in islands else 1
    named = f"{some(models)}; " if len(models) <= 6 else ""
    said = [
        f"We fitted {counted(len(models), 'species–area model')} ({named}Matthews et al. 2019) to "
        f"{counted(int(islands['used'].sum()), 'island')} by {family.method}"
        + (f", separately in each of {groups} groups." if groups > 1 else ".")
    ]
    if small := int((~islands["used"]).sum()):
        least = settings["min_area"]
        limit = "the minimum area of their group" if isinstance(least, dict) else f"area {least:g}"
        said.append(f"We left out {counted(small, 'island')} below {limit}.")
    if len(models) > 1:
        said.append(
            f"Models were ranked by {CRITERIA[settings['criterion']]} and averaged by their "
            "weights (Burnham & Anderson 2002)."
        )
    said.append(
        f"{family.checked} were checked by the Shapiro–Wilk test, and by Spearman's test of their "
        "size against area"
        + (
            "; a model that failed at p < 0.05 had no weight, unless all did."
            if settings["screen"]
            else "."
        )
    )
    if breaks:
        said.append(
            "Continuous piecewise regressions were fitted on semi-log and log–log axes, and a "
            "breakpoint was reported only if one had an AICc lower, by more than "
            f"{NEEDED_LEAD:g}, than all 20 smooth models under weighted least squares."
        )
    if bands:
        said.append(
            f"{percent(settings['level'])} bands came from {settings['bootstrap']:,} parametric "
            f"bootstrap replicates (seed {settings['seed']}), shared among the models by weight. "
            f"Each added {family.simulated} to its model's curve and refitted that model."
        )
    return " ".join(said)
