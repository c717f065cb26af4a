"""The paragraph of methods."""

from sympatry._wording import percent
from sympatry.coexistence.causes import wording
from sympatry.coexistence.rules import ANY, RULES
from sympatry.coexistence.wording.findings import Settings, dispersal_length, shown_by_rule
from sympatry.models import model_named
from sympatry.persistence.kernel import TEST
from sympatry.persistence.richness import STARTS

_PAST = {"are ": "were ", " is ": " was ", "persist ": "persisted ", "cannot": "could not"}


def _counted(rule: str, settings: Settings) -> str:
    """Whom a rule counts, in the past tense."""
    shown = shown_by_rule({**settings, "rule": rule})
    for present, past in _PAST.items():
        shown = shown.replace(present, past)
    return shown


def methods_of(settings: Settings, n_species: int) -> str:
    """A paragraph on what was done, for a paper."""
    model, other = model_named(settings["model"]), settings.get("compare_rule")
    parts = [
        f"We modelled {n_species} species with a {model.label} seed-bank model, following "
        "García-Callejas et al. (2021)."
    ]
    if model.linear:
        tolerance = settings.get("tolerance")
        how = f"allowing a relative error of {tolerance:g}" if tolerance else "in exact arithmetic"
        parts.append(
            f"In each plot we judged, {how}, which subsets of species had an equilibrium with "
            "every abundance above zero."
        )
    if settings.get("searched"):
        parts.append("Large plots were searched for a witness of each species' role.")
    parts.append(
        f"We counted in each plot the species that {_counted(settings['rule'], settings)}."
    )
    if other:
        what = "a second set of parameters" if settings.get("two_sets", True) else "the same set"
        parts.append(
            f"We compared that with {what}, counting those that {_counted(other, settings)}."
        )
    if any(RULES.get(name or "", ANY).simulation for name in (settings["rule"], other)):
        parts.append(f"Each plot was run in a constant environment from {STARTS} starts. {TEST}")
    if settings.get("dispersal"):
        spread = "evenly over the plots of a set"
        if length := dispersal_length(settings):
            spread = f"over the plots of a set by an exponential kernel of scale {length}"
        parts.append(
            f"Each year, {percent(settings['dispersal'])} of new seeds dispersed {spread}."
        )
    if settings.get("nested"):
        parts.append(
            "Richness was averaged over nested sets of each plot and its nearest neighbours, and "
            "over the orders of equally distant plots (Scheiner's type III-A curve)."
        )
    else:
        parts.append(
            "Richness was averaged over combinations of plots (Scheiner's type III-B curve)."
        )
    if settings.get("causes"):
        parts.append(wording.METHODS)
        if settings["dispersal"]:
            parts.append("The gain from dispersal was the curve with it less the curve without.")
    share = percent(settings["interval"])
    if settings["draws"]:
        parts.append(
            f"The curve was the mean over {settings['draws']:,} posterior draws, and its band held "
            f"the central {share} of them."
        )
    if settings["nulls"]:
        parts.append(
            f"We compared the curve with {settings['replicates']:,} replicates of each of two null "
            "models, which shuffled all α, or only those between species, within each plot."
        )
    if settings["seed_rates"]:
        parts.append("Seed rates were shifted by up to one standard deviation across species.")
    return " ".join(parts)
