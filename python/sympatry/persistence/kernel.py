"""The call to the simulation kernel, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._core import persistence as core
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.persistence.landscape import Landscape
from sympatry.runs.progress import progress

UNBOUNDED = core.UNBOUNDED
# The persistence test is first made after YEARS, and then at each doubling up to LONGEST.
YEARS, LONGEST = 1000, 64_000
# Random starts span a factor of 128.
HALVINGS = 7
# Work that is expected to take more processor seconds than this is refused.
LIMIT_SECONDS = 3600


TEST = (
    "A species was taken to persist if its peaks of abundance, in eight blocks that made up the "
    "second half of a run, were level, and to be lost if they fell steadily to under a millionth "
    "of its highest. Runs with a species that did neither were doubled in length, and it was "
    "called undecided if they reached their limit."
)


class Fate(IntEnum):
    """The verdict on a species in one run."""

    ABSENT = 0
    LOST = 1
    UNDECIDED = 2
    PERSISTS = 3


@dataclass(frozen=True)
class Climate:
    """How each year's environment is chosen: by `weights`, or by `order` over and over."""

    weights: Sequence[float] = (1.0,)
    order: Sequence[int] = ()
    first: int | None = None


@dataclass(frozen=True)
class Group:
    """Plots that are simulated as one system. Groups with one `key` have the same years.

    Attributes:
        sown: Flags the species that take part; by default all do.
        draw: Added to the seed, for groups that are draws of one place's parameters.
        first_run: The number of its first run, for a job that is cut into pieces.
        first_plot: Where its draw's plots begin, in a landscape of several draws.
    """

    plots: Sequence[int]
    key: int
    sown: Sequence[bool] = ()
    draw: int = 0
    first_run: int = 0
    first_plot: int = 0


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The runs of each group, and their stages, each of which starts where the last ended.

    Attributes:
        halvings: How far below the given start each species may start, at random.
        recorded: The years at which seeds are recorded.
        tested: The years after which persistence is first tested; 0 for no test.
        longest: Undecided runs double in length up to this.
        watched: The years for which every species' growth is then averaged.
        exhaustive: Test with every species in every year, and not by the shortcuts.
    """

    runs: int
    seed: int
    halvings: float = 0
    recorded: Sequence[int] = ()
    tested: int = 0
    longest: int = 0
    watched: int = 0
    exhaustive: bool = False


@dataclass(frozen=True)
class Endings:
    """How some runs ended. Every array starts with the axes group and run.

    Attributes:
        escaped: The species that made the run unbounded, or −1.
        pole: Whether it did so by 1 + C reaching 0.
        escape_year: When it did.
        fates: Each species' `Fate`.
    """

    escaped: NDArray[np.int64]
    pole: Flags
    escape_year: NDArray[np.int64]
    fates: NDArray[np.uint8]

    @property
    def unbounded(self) -> Flags:
        """Whether each run is."""
        return self.escaped >= 0


# Checkpoints keep the arrays of `Endings` under these names.
ENDINGS = ("escaped", "pole", "escape_year", "fates")


@dataclass(frozen=True)
class Runs(Endings):
    """The same, with what was recorded on the way.

    Attributes:
        seeds: Recorded years × plots × species. NaN once unbounded; 0 only if none is left.
        environments: That of each recorded year.
        averages: For each species, the means that `Average` lists in persistence.hpp.
        plants: With noise, the seeds that germinated, like `seeds`.
    """

    seeds: Floats
    environments: NDArray[np.uint32]
    averages: Floats
    plants: Floats | None = None


def simulate(
    land: Landscape,
    start: Floats,
    groups: Sequence[Group],
    schedule: Schedule,
    *,
    climate: Climate | None = None,
    dispersal: float = 0.0,
    distance: float | None = None,
    area: float = 1.0,
    noise: bool = False,
    dispersion: Floats | None = None,
    threads: int = 1,
    label: str = "Simulating",
) -> Runs:
    """Runs the map from `start` plants (plots × species). `label` heads the progress bar.

    The share `dispersal` of new seeds spreads over the plots of a group: evenly, or over a typical
    `distance` between `land.positions`. With `noise`, a plant's seeds are negative binomial with
    its species' `dispersion` φ, or else Poisson.
    """
    climate = climate or Climate()
    model = core.Model(
        shape=land.model.shape,
        power=not land.model.linear,
        dispersal=dispersal,
        area=area,
        noise=noise,
        distance=np.inf if distance is None else distance,
    )
    with progress(label, len(groups) * schedule.runs) as advance:
        escapes, fates, seeds, environments, averages, plants = core.simulate(
            model,
            land.alpha,
            land.fecundity,
            land.germination,
            land.survival,
            start,
            np.empty(0) if land.positions is None else land.positions,
            np.empty(0) if dispersion is None else dispersion,
            core.Climate(climate.weights, climate.order, climate.first),
            [core.Group(g.plots, g.key, g.sown, g.draw, g.first_run, g.first_plot) for g in groups],
            core.Schedule(**vars(schedule)),
            threads,
            advance,
        )
    shape, n = (len(groups), schedule.runs), start.shape[1]
    records = (*shape, len(schedule.recorded))
    cells = (*records, len(groups[0].plots) if groups else 0, n)
    escaped, pole, year = escapes.reshape(*shape, 3).transpose(2, 0, 1)
    return Runs(
        escaped,
        pole > 0,
        year,
        fates.reshape(*shape, n),
        seeds.reshape(cells),
        environments.reshape(records),
        averages.reshape(*shape, 8 if schedule.watched else 0, n),
        plants.reshape(cells) if noise else None,
    )


def seconds_a_year(species: float, model: str, *, noise: bool = False, reach: int = 0) -> float:
    """Roughly the processor time of one year of one plot in one run.

    With a dispersal distance, `reach` is the number of plots in its group.
    """
    linear = model_named(model).linear
    crowding = 0.06 * species**2 if linear else 10 * species + 0.9 * species**2
    return 1e-9 * (crowding + species * (90 if noise else 1.2) + 0.05 * species * reach)


def require_affordable(seconds: float, work: str, remedy: str) -> None:
    """Refuses work that is expected to pass `LIMIT_SECONDS` of processor time."""
    if seconds > LIMIT_SECONDS:
        raise InputError(
            f"{work} would take about {seconds / 3600:,.1f} hours of processor time, and the "
            f"limit is {LIMIT_SECONDS / 3600:g} hour. {remedy}"
        )
