"""The probability of each state, from draws of A and r."""

import logging
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN
from sympatry.community.limits import in_words
from sympatry.community.species_set import SpeciesSet
from sympatry.community.states.search import Limits
from sympatry.community.states.stability import STABLE
from sympatry.community.states.survey import survey
from sympatry.runs.progress import progress

# The user is told of draws that have taken these seconds.
_LONG = 10.0


@dataclass(frozen=True)
class Drawn:
    """What the draws that were searched to the end have in them.

    Attributes:
        subsets: The probability that each subset is saturated, and that it is also stable.
        draws: How many saturated and stable states each draw has.
        species: For each species, the share of draws in which some stable state holds it.
        states: Those two probabilities, for each state of the point estimates.
    """

    subsets: pd.DataFrame
    draws: pd.DataFrame
    species: Floats
    states: Floats


def gaps_behind(members: Flags, unmeasured: Flags) -> NDArray[np.int64]:
    """For each state, the unmeasured α of its members, on each other or on an invader."""
    return np.asarray(members @ unmeasured.sum(axis=0), dtype=np.int64)


def over_draws(chosen: SpeciesSet, members: Flags, limits: Limits) -> Drawn | None:
    """Searches each draw in turn, up to the first that cannot be finished. None if that is all."""
    saturated, stable = Counter[bytes](), Counter[bytes]()
    counts: list[tuple[int, int, int]] = []
    held = np.zeros(len(chosen.species))
    began, told = time.time(), False
    with progress("Draws", len(chosen.draws)) as advance:
        for system in chosen.draws:
            if not limits.seconds():
                break
            one = survey(system, limits)
            # Threads may by chance finish a search that has passed its limit of states.
            if one.found.open or len(one.members) >= limits.states:
                break
            lasting = one.members[one.stability == STABLE]
            saturated.update(row.tobytes() for row in one.members)
            stable.update(row.tobytes() for row in lasting)
            counts.append((len(counts) + 1, len(one.members), len(lasting)))
            held += lasting.any(axis=0)
            advance(1)
            if not told and (elapsed := time.time() - began) > _LONG:
                told = True
                left = elapsed * (len(chosen.draws) / len(counts) - 1)
                message = "Searching the rest of the draws needs about %s."
                logging.getLogger("sympatry").warning(message, in_words(left))
    if not (n := len(counts)):
        return None
    keys = sorted(saturated, key=lambda key: (stable[key], saturated[key], key), reverse=True)
    rows = [
        (key.count(1), JOIN.join(map(str, chosen.names(key))), saturated[key] / n, stable[key] / n)
        for key in keys
    ]
    subsets = pd.DataFrame(rows, columns=["size", "species", "p_saturated", "p_stable"])
    if chosen.unmeasured is not None:
        flags = np.frombuffer(b"".join(keys), bool).reshape(len(keys), len(held))
        subsets["n_unmeasured"] = gaps_behind(flags, chosen.unmeasured)
    own = [[tally[row.tobytes()] / n for tally in (saturated, stable)] for row in members]
    return Drawn(
        subsets,
        pd.DataFrame(counts, columns=["draw", "saturated", "stable"]),
        held / n,
        np.reshape(own, (len(members), 2)),
    )
