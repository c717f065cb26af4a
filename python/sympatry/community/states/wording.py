"""The findings and the methods of a list of end states."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import JOIN, counted, some, span

if TYPE_CHECKING:
    from sympatry.community.states.result import EndStates

_MEANING = "that no absent species can invade"
# In the order of `STABILITIES`.
_STABILITY = (
    "which is locally stable",
    "which is too near the edge of stability to tell",
    "which is not stable",
)


def findings(
    result: "EndStates", by_state: Mapping[str, NDArray[Any]], *, by_map: bool
) -> Iterator[str]:
    """What was found: first the chances, if there are draws, and then the count of states."""
    if not result.labels:
        yield "There are no species, so there are no states."
        return
    if result.probabilities is not None and result.draws is not None:
        yield _chances(result.probabilities, result.draws)
    yield _headline(result, by_state["stability"])
    yield from _who_stays(result)
    if len(gaps := by_state.get("n_unmeasured", np.empty(0))):
        yield _gaps(gaps, result.n_stable)
    yield from _where_starts_lead(result, by_map=by_map)
    if result.r.max() <= 0:
        yield "No species can grow when rare, so the empty community cannot be invaded."


def _headline(result: "EndStates", stability: NDArray[np.int8]) -> str:
    pool, count = f"{len(result.labels):,} species", result.n_saturated
    if count:
        number = f"{'' if result.complete else 'at least '}{counted(count, 'end state')}"
        meaning = f"{'an equilibrium' if count == 1 else 'equilibria'} {_MEANING}"
        stable = f"{result.n_stable:,} of them locally stable"
        if count == 1:
            stable = _STABILITY[stability[0]]
        text = f"the {pool} can form {number} ({meaning}), {stable}. "
        text += "There is no other" if result.complete else "The search did not finish"
    elif result.complete:
        text = f"the {pool} can form no end state (an equilibrium {_MEANING}). That is proved"
    else:
        text = f"no end state of the {pool} was found, but the search did not finish"
    if result.complete and result.continuum:
        text += ", apart from at least one continuum of equilibria"
    text = f"with the point estimates, {text}." if "draws" in result.settings else f"{text}."
    return text[0].upper() + text[1:]


def _chances(subsets: pd.DataFrame, draws: pd.DataFrame) -> str:
    stable = draws["stable"]
    counts = (
        f"Of {counted(len(draws), 'draw')}, {(stable == 1).mean():.0%} have one stable state, "
        f"{(stable > 1).mean():.0%} several and {(stable == 0).mean():.0%} none."
    )
    if not stable.any():
        return counts
    best = subsets.iloc[0]
    names = some(best["species"].split(JOIN))
    likeliest = f"The most probable stable state holds {names} (probability {best['p_stable']:.2f})"
    if gaps := best.get("n_unmeasured", 0):
        likeliest += f", but rests on {gaps:,} unmeasured α"
    if (stable == 0).mean() > best["p_stable"]:
        return f"Most probably, no state is stable. {counts} {likeliest}."
    return f"{likeliest}. {counts}"


def _gaps(gaps: NDArray[np.int64], n_stable: int) -> str:
    text = (
        "States that rest on an α that was never measured, among their species or on an invader: "
        f"{np.count_nonzero(gaps):,} of {len(gaps):,}"
    )
    if n_stable:
        text += f", and {np.count_nonzero(gaps[:n_stable]):,} of the {n_stable:,} stable"
    return f"{text}. With other values of those α, there could be other states."


def _who_stays(result: "EndStates") -> Iterator[str]:
    stable = result.members[: result.n_stable]
    if len(stable) == 1:
        names = some(compress(result.labels, stable[0]))
        yield f"The stable state holds {stable.sum():,} species: {names}."
    elif len(stable):
        yield (
            "The stable states are alternatives: which is reached depends on the start. Each holds "
            f"{span(pd.Series(stable.sum(axis=1)), ',')} species. Species in all of them: "
            f"{stable.all(axis=0).sum():,}; in none: {(~stable.any(axis=0)).sum():,}."
        )


def _where_starts_lead(result: "EndStates", *, by_map: bool) -> Iterator[str]:
    if result.certified and result.renewal is None:
        end = "that state" if result.n_saturated else "extinction"
        yield f"The matrix is diagonally stable, so every start with all species ends in {end}."
    elif len(table := result.outcomes.sort_values("share", ascending=False, kind="stable")):
        shares = (f"{o} ({s:.0%})" for o, s in zip(table["outcome"], table["share"], strict=True))
        smooth = "" if result.renewal is None or by_map else ", with the years smoothed into a flow"
        starts = counted(result.settings["starts"], "random start")
        yield f"Outcomes of {starts}{smooth}: {some(shares, 5)}."
    elif result.settings["starts"]:
        yield "There are no basins: the numbers are too unequal for the dynamics to be followed."


def methods(result: "EndStates", *, alone: bool, by_map: bool) -> Iterator[str]:
    """The sentences of a paragraph for a paper."""
    settings, yearly = result.settings, result.renewal is not None
    yield (
        f"End states of the {len(result.labels):,} species were taken to be the feasible "
        "equilibria that no absent species could invade, which solve a linear complementarity "
        "problem (Takeuchi & Adachi 1980)."
    )
    if result.certified:
        yield "The matrix was verified to be diagonally stable, so the solution was unique."
    elif alone:
        yield (
            "The matrix was verified to be positive semidefinite within rounding, once scaled, "
            "and error bounds on one solution proved it unique."
        )
    else:
        end = "ran to its end" if result.complete else "was stopped early, and may have missed some"
        yield (
            "They were listed by branching on the presence of each species, and discarding "
            f"branches that Farkas' lemma proved empty. The search {end}."
        )
    exactness = "were those of exact arithmetic"
    if settings["tolerance"]:
        exactness = f"allowed each input a relative error of {settings['tolerance']:g}"
    dynamics = "the yearly map" if yearly else "Lotka–Volterra dynamics"
    yield f"Verdicts {exactness}, and local stability was judged for {dynamics}."
    if (yearly or not result.certified) and len(result.outcomes):
        followed = dynamics if by_map else "Lotka–Volterra dynamics"
        yield (
            f"Basins were the shares of {settings['starts']:,} random starts (seed "
            f"{settings['seed']}), with each species uniform between 0 and its abundance when "
            f"alone, that came within 1% of each stable state under {followed}."
        )
    if result.draws is not None:
        yield f"Probabilities were shares of {len(result.draws):,} draws of the parameters."
