"""What to be careful of in a list of end states."""

from collections.abc import Iterator

from sympatry._core import states as core
from sympatry._wording import counted, some
from sympatry.community.species_set import SpeciesSet
from sympatry.community.states.draws import Drawn
from sympatry.community.states.search import Limits
from sympatry.community.states.stability import BORDERLINE
from sympatry.community.states.survey import JudgedStates
from sympatry.community.subsets.cautions import about_unlimited
from sympatry.results.cautions import grave

_REMEDY = "Give --tolerance 1e-12 (tolerance= in Python)"
_TYPICAL = 0.5
_MORE_TIME = "Raise --time-limit (time_limit= in Python)"


def cautions(
    chosen: SpeciesSet, states: JudgedStates, drawn: Drawn | None, limits: Limits
) -> Iterator[str]:
    """The cautions on the chosen system's states and on its draws, gravest first."""
    yield from map(grave, _unfinished(chosen, states, drawn, limits))
    yield from _about_ties(chosen, states, limits)
    yield from chosen.cautions
    if drawn and len(drawn.states) and (best := drawn.states[:, 0].max()) < _TYPICAL:
        yield (
            f"No state of the mean parameters is a state in more than {best:.0%} of the draws, so "
            "these data do not settle where the community ends. Go by the probabilities."
        )
    yield from about_unlimited(chosen)
    if borderline := int((states.stability == BORDERLINE).sum()):
        yield (
            f"States too near the edge of stability to tell: {borderline:,}. They are not counted "
            "as stable."
        )


def _unfinished(
    chosen: SpeciesSet, states: JudgedStates, drawn: Drawn | None, limits: Limits
) -> Iterator[str]:
    if states.found.open and len(states.members) >= limits.states:
        yield (
            f"The list is incomplete: the search stopped at {counted(len(states.members), 'state')}"
            ". Each is a true state, but there may be far more. Raise --max-states (max_states= "
            "in Python), or take fewer species with --species."
        )
    elif states.found.open:
        yield (
            "The list is incomplete: the search met its time limit. Each state in it is a true "
            f"state, but there may be others. {_MORE_TIME}, with --checkpoint FOLDER to keep the "
            "work or --scheduler ADDRESS to share it; or take fewer species with --species."
        )
    if (finished := len(drawn.draws) if drawn else 0) < len(chosen.draws):
        rest = (
            "The probabilities are from those alone" if finished else "There are no probabilities"
        )
        yield (
            f"Only {finished:,} of {counted(len(chosen.draws), 'draw')} could be searched to the "
            f"end. {rest}. {_MORE_TIME} or --max-states, or give fewer draws."
        )


def _about_ties(chosen: SpeciesSet, states: JudgedStates, limits: Limits) -> Iterator[str]:
    found, judged = states.found, states.equilibria
    if fragile := int(judged.fragile.sum()):
        yield grave(
            "Fragile states, which are feasible only if the last digits of A and r are exact: "
            f"{fragile:,} of {len(found.members):,}. Ties cause this, and so does a matrix built "
            f"from fewer resources or traits than species. {_REMEDY} to leave them out."
        )
    if (tied := int(judged.tied.sum())) and not limits.tolerance:
        yield (
            f"In {counted(tied, 'state')} an invasion rate is 0 within rounding, so the list rests "
            f"on the last digits of A and r. {_REMEDY} to take such rates as 0."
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
