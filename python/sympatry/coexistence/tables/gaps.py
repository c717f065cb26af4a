"""How much of a curve rests on α that were never measured."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import JOIN
from sympatry.coexistence.assessment import OPEN, Assessment
from sympatry.results.cautions import grave
from sympatry.study.cautions import FILL_GAPS
from sympatry.study.study import Study


def has_gaps(study: Study) -> bool:
    """Whether any α among a place's species was never measured."""
    return any(study.unmeasured(site).any() for site in study.sites)


def unmeasured_neighbours(study: Study) -> list[str]:
    """For each place and species, the neighbours whose effect on it was never measured."""
    names = np.full(study.abundance.shape, "", dtype=object)
    for site in study.sites:
        own = np.array(study.species, dtype=object)[site.species]
        names[site.place, site.species] = [JOIN.join(own[row]) for row in study.unmeasured(site)]
    return list(names.ravel())


def curve_on_gaps(found: Assessment) -> Floats:
    """The part of the curve made of species that count only where an effect on them is a gap."""
    study = found.study
    exposed = np.zeros(study.abundance.shape, dtype=bool)
    for site in study.sites:
        exposed[site.place, site.species] = study.unmeasured(site).any(axis=1)
    if found.simulated is None or (joint := found.simulated.joint) is None:
        measured = found.over_area(found.counted.share * ~exposed)
        return np.maximum(found.curve() - measured, 0)
    # Plots that exchange seeds are one system, so a gap in any of them bears on all.
    anywhere = np.array([exposed[list(plots)].any(axis=0) for plots in joint.members])
    return joint.means(study, (joint.share * anywhere).sum(axis=1))


def about_unmeasured_curve(study: Study, curve: pd.DataFrame) -> Iterator[str]:
    """A caution that says how many α are gaps, and how much of the curve rests on them."""
    gaps = sum(int(study.unmeasured(site).sum()) for site in study.sites)
    missing = sum(int(np.isnan(site.alpha).sum()) for site in study.sites)
    total = sum(site.alpha.size for site in study.sites)
    text = f"Never measured: {gaps:,} of the {total:,} α among species that share a plot."
    resting = curve["on_gaps"].mean()
    if not np.isnan(resting):
        text += (
            f" Averaged over the curve at the point estimates, {resting:.1f} of "
            f"{curve['coexisting'].mean():.1f} species count only where an effect on them is one "
            "of those (the column on_gaps)."
        )
    if not missing:
        yield f"{text} The fit predicted those α from the other pairs."
        return
    text += f" A missing α counts as 0, which can inflate richness. {FILL_GAPS}"
    yield grave(text) if resting > OPEN else text
