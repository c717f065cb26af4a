"""Looks ahead while a search runs, so that nobody waits for one that cannot finish."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sympatry._checks import Flags
from sympatry._core import states as core
from sympatry._wording import counted
from sympatry.community.kernel import System
from sympatry.community.limits import in_words
from sympatry.community.states.attractors import attractors
from sympatry.community.states.blocks import Species
from sympatry.community.states.rounds import Rounds
from sympatry.community.states.search import Limits, Searched, Subtree, search, size_of
from sympatry.runs.progress import hidden, progress

# The seconds after which a search looks ahead. It runs at least a moment between two looks.
_LOOKS, _MOMENT = (2.0, 10.0, 40.0, 160.0), 0.05
# A look samples this many nodes for each second so far, which takes about a twentieth of it.
_NODES_PER_SECOND, _FEWEST_NODES, _MOST_NODES = 30_000, 80_000, 2_000_000
# A look may take a tenth of the time limit, within these bounds.
_SAMPLING_SECONDS = (2.0, 10.0)
# A forecast is seldom this many times too high. Later ones rest on larger samples.
_FAR_PAST_AT_FIRST, _FAR_PAST = 2.0, 1.3
# The user is told of a search that has more than these seconds to go.
_LONG = 10.0


@dataclass
class Lookout:
    """Runs the searches of one system, whole or in blocks.

    Attributes:
        starts: How many random starts to follow in search of attractors.
        time_limit: The seconds from the start to the deadline.
        may_give_up: Whether to stop once the forecast is far past the deadline.
        rounds: The executor and checkpoint, if there is either.
        seconds_needed: The latest forecast of what an unfinished search has left, on one core.
    """

    system: System
    limits: Limits
    starts: int
    seed: int
    time_limit: float | None = None
    may_give_up: bool = False
    rounds: Rounds | None = None
    seconds_needed: float | None = None
    gave_up: bool = False
    timed_out: bool = False

    def __post_init__(self) -> None:
        self._began = time.time()
        self._looks = list(_LOOKS)
        self._attractors: Flags | None = None

    def attractors(self) -> Flags:
        """The states of the whole system that pivots and random starts lead to."""
        if self._attractors is None:
            allowed = self.time_limit or math.inf
            self._attractors = attractors(self.system, self.limits, self.starts, self.seed, allowed)
        return self._attractors

    def search(
        self,
        system: System,
        limits: Limits,
        subtrees: Sequence[Subtree] = ([],),
        species: Species | None = None,
    ) -> Searched:
        """Searches the system, or the part of it that holds `species`."""
        found = Searched(np.empty((0, len(system.r)), bool), list(subtrees))
        if self.gave_up or self.timed_out:
            return found
        if self.rounds:
            found = self.rounds.search(
                system, limits, subtrees, species, partial(self._look_if_due, system)
            )
        else:
            found = self._search_here(system, limits, found)
        if found.open and not self.gave_up and not limits.seconds():
            self.timed_out, self.seconds_needed = True, self._forecast(system, found.open)
        return found

    def _search_here(self, system: System, limits: Limits, found: Searched) -> Searched:
        unsearched = found
        with progress("End states", size_of(found.open)) as advance, hidden(advance):
            while True:
                pause = self._began + self._looks[0] if self._looks else math.inf
                deadline = min(limits.deadline, max(pause, time.time() + _MOMENT))
                states = limits.states - len(found.members)
                more = search(system, replace(limits, deadline=deadline, states=states), found.open)
                found = Searched.joined([replace(found, open=[]), more])
                if not found.open or len(found.members) >= limits.states or not limits.seconds():
                    return found
                is_first_look = len(self._looks) == len(_LOOKS)
                self._look_if_due(system, found.open)
                if self.gave_up:
                    # What the first seconds found depends on the machine, unlike the attractors.
                    return unsearched if is_first_look else found

    def _look_if_due(self, system: System, subtrees: Sequence[Subtree]) -> None:
        elapsed = time.time() - self._began
        # A round of pieces can take long, so the first look does not wait for its end.
        is_first_round = self.rounds is not None and self.seconds_needed is None
        if not (is_first_round or (self._looks and self._looks[0] <= elapsed)):
            return
        far_past = _FAR_PAST_AT_FIRST if self.seconds_needed is None else _FAR_PAST
        self._looks = [look for look in self._looks if look > elapsed]
        self.seconds_needed = self._forecast(system, subtrees)
        if self.seconds_needed is None:
            return
        seconds = self.seconds_needed / self.limits.threads
        self.gave_up = self.may_give_up and seconds > far_past * self.limits.seconds()
        if seconds > _LONG and self._attractors is None and not self.gave_up:
            self._announce(self.seconds_needed)

    def _forecast(self, system: System, subtrees: Sequence[Subtree]) -> float | None:
        """The seconds that these subtrees need on one core: their nodes, at the pace of a trial.

        None if even a sample takes too long, as it may among thousands of species.
        """
        budget = int(_NODES_PER_SECOND * (time.time() - self._began))
        budget = min(max(budget, _FEWEST_NODES), _MOST_NODES)
        allowed = np.clip(0.1 * (self.time_limit or math.inf), *_SAMPLING_SECONDS)
        sampling = Limits(self.limits.tolerance, deadline=time.time() + allowed, nodes=budget // 3)
        try:
            nodes = core.forecast(
                system.A, system.r, subtrees, sampling.tolerance, budget, sampling.check
            )
        except TimeoutError:
            return None
        start = time.thread_time()
        with hidden():
            trial = search(system, sampling, subtrees)
        return nodes * (time.thread_time() - start) / trial.nodes if trial.nodes else None

    def _announce(self, seconds: float) -> None:
        end = "It has no time limit"
        if limit := self.time_limit:
            end = f"If it has not finished at {limit:g} s, it stops with an incomplete list"
        logging.getLogger("sympatry").warning(
            "Random starts have led to %s. The search for all of them needs about %s more on one "
            "core. %s.",
            counted(len(self.attractors()), "end state"),
            in_words(seconds),
            end,
        )
