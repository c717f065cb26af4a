"""Figures of a fecundity fit."""

from collections.abc import Iterator
from functools import partial

from sympatry._wording import percent
from sympatry.fecundity import FecundityFit
from sympatry.fecundity.cautions import labels
from sympatry.fecundity.wording import has_signs, is_continuous, own_and_others
from sympatry.plots.fecundity import checks, effects, experiments
from sympatry.plots.fecundity.grids import MOST_PANELS, size_of_grid
from sympatry.results.drawing.style import Plate, plates


@plates.register
def _(fit: FecundityFit) -> list[Plate]:
    level = percent(fit.settings["level"])
    return [*_of_effects(fit, level), *_of_experiments(fit, level), *_checks(fit, level)]


def _of_effects(fit: FecundityFit, level: str) -> Iterator[Plate]:
    colours = (
        f"Red is competition and blue is facilitation. A dot marks a {level} interval that "
        "excludes 0."
        if has_signs(fit.settings)
        else "Deeper red is stronger competition."
    )
    yield Plate(
        "alpha",
        "The effect α of a neighbour on the seeds of a focal plant, averaged over years and plots. "
        f"{colours} Grey pairs were never seen together.",
        partial(effects.heat_maps, fit),
        effects.size_of_heat_maps(fit),
    )
    if len(table := own_and_others(fit.alpha_average)):
        yield Plate(
            "self_limitation",
            f"Each species' effect on itself, with its {level} interval, against its mean effect "
            "on the other species, with their range. A species below the line limits itself more "
            "than it limits the others on average, which favours coexistence but does not show it. "
            "The points set the axes, so a long line may run off the panel.",
            partial(effects.self_limitation, table),
            size_of_grid(len(effects.by_treatment(table)), most_columns=2, side=3.4),
        )


def _of_experiments(fit: FecundityFit, level: str) -> Iterator[Plate]:
    if fit.contrasts is not None:
        yield Plate(
            "contrasts",
            f"Differences between treatments in log λ and in α, with {level} intervals. Filled "
            f"points exclude 0. Of more than {experiments.MOST_ROWS} differences, the clearest are "
            "shown.",
            partial(experiments.contrasts, fit.contrasts),
            experiments.size_of_contrasts(fit.contrasts),
        )
    species = list(fit.diagnostics["species"].unique()[:MOST_PANELS])
    varied = [] if fit.gradient is None else experiments.varied_covariates(fit.gradient)
    for number, name in enumerate(varied, 1):
        captions = {
            "lambda": f"λ along {name}, with {level} intervals.",
            "alpha": f"The effect α on each focal species along {name}: of its own kind (thick, "
            f"with {level} intervals) and of each other species (thin).",
        }
        for what, caption in list(captions.items())[: 1 + fit.settings["alpha_slopes"]]:
            yield Plate(
                f"{what}_gradient_{number}" if number > 1 else f"{what}_gradient",
                f"{caption} Years and plots are averaged, and any other covariate is held fixed.",
                partial(experiments.gradient, fit, what, name, species=species),
                size_of_grid(len(species)),
            )


def _checks(fit: FecundityFit, level: str) -> Iterator[Plate]:
    fits = list(labels(fit.diagnostics))
    axes = "" if is_continuous(fit.settings) else " in 1 + seeds"
    for start in range(0, len(fits), MOST_PANELS):
        shown = fits[start : start + MOST_PANELS]
        yield Plate(
            "fit" + (f"_{start // MOST_PANELS + 1}" if start else ""),
            "Each plant's seeds against those that the model expects from its neighbours, year "
            "and plot. The line marks equality. If the model fits, about "
            f"{level} of the plants lie in the band. Axes are logarithmic{axes}.",
            partial(checks.against_data, fit, species=shown),
            size_of_grid(len(shown)),
        )
    if fit.comparison is not None:
        yield Plate(
            "comparison",
            "How far each model's WAIC lies above the best one's, with two standard errors either "
            "side (for 20 plants or more).",
            partial(checks.comparison, fit.comparison),
            (5.4, min(1.6 + 0.3 * len(fits), 14)),
        )
