"""What a checkpoint knows a run of islands by."""

from sympatry.islands.assembly import Job
from sympatry.islands.scenario import LABELS, Scenario

# The parameters that format 1 of checkpoints listed, in its order.
_RELEASED = (
    *("n_species", "growth_mean", "growth_sd", "capacity_mean", "capacity_sd", "distribution"),
    *("interaction_mean", "interaction_sd", "rate", "shape", "connectance", "sigma", "gamma"),
    *("immigration", "beta", "immigration_form", "reference_area", "n_areas", "area_ratio"),
    *("start", "time", "threshold"),
)


def _changed(scenario: Scenario) -> dict[str, object]:
    """The parameters that are not at their defaults; so a new parameter orphans no checkpoint."""
    values = {name: getattr(scenario, name) for name in LABELS}
    return {name: value for name, value in values.items() if value != getattr(Scenario, name)}


def _rest(job: Job, pools: int) -> list[object]:
    return [pools, job.own.traits, job.own.interactions, job.own.areas, job.seed, job.rtol]


def fingerprint(job: Job, planned: list[Scenario], pools: int) -> object:
    """The user's settings, numbers and seed."""
    return [list(map(_changed, planned)), *_rest(job, pools)]


def released_fingerprint(job: Job, planned: list[Scenario], pools: int) -> object:
    """The same, as format 1 had it."""
    if any(set(_changed(scenario)) - set(_RELEASED) for scenario in planned):
        return None
    listed = [{name: getattr(scenario, name) for name in _RELEASED} for scenario in planned]
    return [listed, *_rest(job, pools)]
