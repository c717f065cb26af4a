"""What to be careful of in a list of end states."""

from collections.abc import Iterator

from sympatry._core import states as core
from sympatry._wording import counted, some
from sympatry.community.limits import in_words
from sympatry.community.species_set import SpeciesSet
from sympatry.community.states.draws import Drawn
from sympatry.community.states.lookout import Lookout
from sympatry.community.states.search import Limits
from sympatry.community.states.stability import BORDERLINE
from sympatry.community.states.survey import JudgedStates
from sympatry.community.subsets.cautions import about_unlimited
from sympatry.errors import Remedy
from sympatry.results.cautions import grave

_TYPICAL = 0.5
_TOLERANCE = Remedy(tolerance=1e-12)


def cautions(
    chosen: SpeciesSet, states: JudgedStates, drawn: Drawn | None, lookout: Lookout
) -> Iterator[str]:
    """The cautions on the chosen system's states and on its draws, gravest first."""
    if states.found.open:
        yield grave(f"The list is incomplete: {_why_incomplete(states, lookout)}")
    if (finished := len(drawn.draws) if drawn else 0) < len(chosen.draws):
        yield grave(_unfinished_draws(finished, len(chosen.draws)))
    yield from _about_ties(chosen, states, lookout.limits)
    yield from chosen.cautions
    if drawn and len(drawn.states) and (best := drawn.states[:, 0].max()) < _TYPICAL:
        yield (
            f"No state of the point estimates is a state in more than {best:.0%} of the draws, so "
            "these data do not settle where the community ends. Go by the probabilities."
        )
    yield from about_unlimited(chosen)
    if borderline := int((states.stability == BORDERLINE).sum()):
        yield (
            f"States too near the edge of stability to tell: {borderline:,}. They are not counted "
            "as stable. An absent species whose invasion rate is 0 is one cause: it may creep in."
        )


def _why_incomplete(states: JudgedStates, lookout: Lookout) -> str:
    limits, needed = lookout.limits, lookout.seconds_needed
    fewer = f"take fewer species with {Remedy(species=...)}"
    if len(states.members) >= limits.states or not (lookout.gave_up or lookout.timed_out):
        return (
            f"the search met its limit of {counted(limits.states - 1, 'state')}. Each is a true "
            f"state, but there may be far more. Raise {Remedy(max_states=...)}, or {fewer}."
        )
    stop = "met its time limit"
    if lookout.gave_up:
        stop = "stopped early, since it could not have finished within its time limit"
    cost = "" if needed is None else f" It needs roughly {in_words(needed)} more on one core."
    return (
        f"the search {stop}.{cost} Each state listed is a true one, and the attractors that random "
        "starts led to are among them, but there may be others. To go on, give more time with "
        f"{Remedy(time_limit=...)}, keep the work with {Remedy(checkpoint=...)}, share it with "
        f"{Remedy(executor=...)}, or {fewer}."
    )


def _unfinished_draws(finished: int, total: int) -> str:
    rest = "The probabilities are from those alone" if finished else "There are no probabilities"
    return (
        f"Only {finished:,} of {counted(total, 'draw')} could be searched to the end. {rest}. "
        f"Raise {Remedy(time_limit=...)} or {Remedy(max_states=...)}, or give fewer draws."
    )


def _about_ties(chosen: SpeciesSet, states: JudgedStates, limits: Limits) -> Iterator[str]:
    found, judged = states.found, states.equilibria
    if fragile := int(judged.fragile.sum()):
        yield grave(
            "Fragile states, which are feasible only if the last digits of A and r are exact: "
            f"{fragile:,} of {len(found.members):,}. Ties cause this, and so does a matrix built "
            f"from fewer resources or traits than species. Give {_TOLERANCE} to leave them out."
        )
    if (tied := int(judged.tied.sum())) and not limits.tolerance:
        yield (
            f"In {counted(tied, 'state')} an invasion rate is 0 within rounding, so the list rests "
            f"on the last digits of A and r. Give {_TOLERANCE} to take such rates as 0."
        )
    searched = not found.alone and len(chosen.species) > core.FEW_SPECIES
    if limits.tolerance and searched and (judged.tied.any() or found.nearly_singular):
        yield (
            f"Among more than {core.FEW_SPECIES} species, the search can miss an ill-conditioned "
            "subset that is saturated only within the tolerance, and which a census would list. "
            "This matrix has ties, so there may be some."
        )
    if found.continuum is not None:
        yield (
            f"There is a continuum of equilibria that no species can invade, among "
            f"{some(chosen.species[i] for i in found.continuum_members())}. Their part of A is "
            "singular, as it is for identical species, so they are not listed as a state. There "
            "may be other continua."
        )
    elif found.nearly_singular:
        yield (
            "Some subsets are singular within the tolerance, as they are when species outnumber "
            "resources. They are not listed, but may hold continua of equilibria."
        )
