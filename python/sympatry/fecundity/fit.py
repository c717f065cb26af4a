"""From field observations to λ and α."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry.errors import InputError, SympatryWarning
from sympatry.fecundity import cautions, estimates
from sympatry.fecundity.laplace import fit_fast
from sympatry.fecundity.model import MODELS, Design, Posterior, contrasts
from sympatry.fecundity.observations import Focal, Observations, read_observations
from sympatry.fecundity.priors import Priors, chosen_priors
from sympatry.fecundity.result import MODEL_NAMES, FecundityFit
from sympatry.runs.progress import progress
from sympatry.tables import Source

GROUPINGS = {"heterogeneous": ("year", "plot"), "homogeneous": ("year",)}

_MOST_WEIGHTS = 4000
_MOST_NUMBERS = 100_000_000  # in one array
_MOST_DRAW_ROWS = 20_000_000

Engine = Callable[[Design, int, np.random.Generator, Callable[[float], None]], Posterior]


def fit_fecundity(
    observations: Source,
    *,
    parameters: str = "heterogeneous",
    model: str = "ricker",
    method: str = "fast",
    compare: bool = False,
    draws: int = 0,
    level: float = 0.9,
    priors: Mapping[str, float | None] | None = None,
    neighbours: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    chains: int = 4,
    iterations: int = 2000,
    acceptance: float = 0.95,
    seed: int | None = None,
    threads: int | None = None,
) -> FecundityFit:
    """Fits each species' seeds with no neighbours (λ) and the effect of each neighbour on it (α).

    Seeds are negative binomial with mean λ_i·exp(−Σ_j α_ij·N_j), where N_j counts the neighbours
    of species j (García-Callejas, Bartomeus & Godoy 2021, Eq. 1). Log λ and every α have random
    effects of year and plot; a grouping with one level drops out.

    Args:
        observations: A file or DataFrame with a row for each focal plant: `focal`, `seeds`,
            optionally `year` and `plot`, and a column of counts for each neighbour species.
        parameters: "heterogeneous" lets λ and α vary by year and plot, "homogeneous" by year only.
        model: "ricker", or "beverton-holt" for a mean of λ_i / (1 + Σ_j α_ij·N_j).
        method: "fast" approximates the posterior with no sampler. "bayes" samples the same
            posterior with NumPyro, and needs the `bayes` extra.
        compare: Whether to fit the other model too, and compare the two by WAIC.
        draws: How many posterior draws of λ and α to give.
        level: The probability within each interval.
        priors: Changes to the priors. A species' average log λ is normal with `log_lambda_mean`
            (by default the log of its mean seeds) and `log_lambda_sd` (2); an average α is normal
            with `alpha_mean` (0) and `alpha_sd` (0.5). Their standard deviations among years and
            among plots are half-normal with scales `log_lambda_spread` (1) and `alpha_spread`
            (0.1). 1/√φ is half-normal with scale `dispersion` (1).
        neighbours: The headers of the neighbour columns. By default, every column of numbers that
            has no other meaning.
        columns: Headers by role (`focal`, `seeds`, `year`, `plot`), where they are not recognised.
        chains: The sampler's chains.
        iterations: The length of each chain. The first half is warm-up.
        acceptance: The sampler's target acceptance rate. Raise it if there are divergences.
        seed: The seed for the draws and the sampler. The fast fit's estimates do not depend on it.
        threads: How many chains run at once; by default one for each core. It changes no result.

    Returns:
        The fit. `coexistence_area` takes its `alpha` and `lambda_` tables, or its `alpha_draws`
        and `lambda_draws`, as they are.

    Raises:
        InputError: The table or an option is wrong, the model is too large, or the sampler is not
            installed.
    """
    one_of(parameters, "parameters", GROUPINGS)
    model = one_of(str(model).lower().replace("_", "-"), "model", MODELS)
    one_of(method, "method", ("fast", "bayes"))
    draws = whole_number(draws, "draws")
    level = real_number(level, "level", at_least=0.5, at_most=0.99)
    chains = whole_number(chains, "chains", at_least=2, at_most=64)
    iterations = whole_number(iterations, "iterations", at_least=100)
    acceptance = real_number(acceptance, "acceptance", at_least=0.5, below=1)
    prior, seed, threads = chosen_priors(priors), chosen_seed(seed), thread_count(threads)

    data = read_observations(observations, columns=columns, neighbours=neighbours)
    _refuse_if_too_large(data, parameters, draws)
    designs = [design_of(focal, parameters, model, prior) for focal in data.focals]
    sampling = {"chains": chains, "iterations": iterations, "acceptance": acceptance}
    engine: Engine = _fast
    if method == "bayes":
        engine = _sampler(designs, draws, chains, iterations, acceptance, threads)

    rival = next(other for other in MODELS if other != model)
    rows: dict[str, list[estimates.Rows]] = defaultdict(list)
    unsure = []
    with progress("Fitting species", len(designs) * (2 if compare else 1)) as advance:
        for focal, design in zip(data.focals, designs, strict=True):
            # A stream named after the species is the same whichever others are in the table.
            rng = np.random.default_rng([seed, *focal.name.encode()])
            posterior = engine(design, draws, rng, advance)
            parts = estimates.tabulate(focal, data.neighbours, design, posterior, level)
            if compare:
                second = engine(replace(design, model=rival), 0, rng, advance)
                waic = {model: posterior.waic, rival: second.waic}
                parts["comparison"] = estimates.compare(focal.name, waic)
                if not second.diagnostics["converged"]:
                    unsure.append(focal.name)
            for name, part in parts.items():
                if draws or not name.endswith("_draws"):
                    rows[name].append(part)

    order = {"draw": list(range(1, draws + 1)), **data.levels}
    tables = {name: estimates.stack(parts, order) for name, parts in rows.items()}
    careful = [*data.cautions, *cautions.of_fit(tables, prior, model)]
    if unsure:
        careful.append(
            f"The {MODEL_NAMES[rival]} fit for the comparison did not converge for "
            f"{cautions.names_of(unsure)}. Fit that model by itself to see why."
        )
    for caution in careful:
        warnings.warn(caution, SympatryWarning, stacklevel=2)
    return FecundityFit(
        **tables,
        settings={
            "parameters": parameters,
            "model": model,
            "method": method,
            "compare": bool(compare),
            "draws": draws,
            "level": level,
            "priors": asdict(prior),
            "neighbours": data.neighbours,
            **(sampling if method == "bayes" else {}),
            "seed": seed,
        },
        inputs={"observations": data.origin},
        notes=data.notes,
        cautions=tuple(careful),
    )


def design_of(focal: Focal, parameters: str, model: str, priors: Priors) -> Design:
    """The model of one species."""
    levels = {
        name: pd.factorize(focal.cells[name])[0]
        for name in GROUPINGS[parameters]
        if name in focal.cells
    }
    basis, groupings = contrasts(levels, len(focal.cells))
    return Design(
        seeds=focal.seeds,
        counts=focal.counts,
        cell=focal.cell,
        basis=basis,
        groupings=groupings,
        model=model,
        priors=priors,
    )


def _fast(
    design: Design, draws: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> Posterior:
    posterior = fit_fast(design, draws, rng)
    advance(1)
    return posterior


def _sampler(
    designs: list[Design], draws: int, chains: int, iterations: int, acceptance: float, threads: int
) -> Engine:
    kept = chains * (iterations - iterations // 2)
    if draws > kept:
        raise InputError(
            f"{chains} chains of {iterations:,} iterations give {kept:,} draws after warm-up, not "
            f"{draws:,}. Ask for fewer draws, or more iterations."
        )
    numbers = chains * iterations * int(np.max([d.shape for d in designs], axis=0).prod())
    if numbers > 2 * _MOST_NUMBERS:
        raise InputError(
            f"{chains} chains of {iterations:,} iterations would hold {8e-9 * numbers:,.1f} GB for "
            f"each species; the limit is {16e-9 * _MOST_NUMBERS:.1f} GB. Use fewer iterations."
        )
    from sympatry.fecundity.bayes import Sampler

    return Sampler(
        designs, chains=chains, iterations=iterations, acceptance=acceptance, threads=threads
    ).fit


def _refuse_if_too_large(data: Observations, parameters: str, draws: int) -> None:
    for focal in data.focals:
        cells = focal.cells
        effects = sum(cells[name].nunique() - 1 for name in GROUPINGS[parameters] if name in cells)
        size, plants = (1 + focal.counts.shape[1]) * (1 + effects), len(focal.seeds)
        if size > _MOST_WEIGHTS or size * plants > _MOST_NUMBERS:
            raise InputError(
                f"{focal.name} would have {size:,} coefficients for {plants:,} plants, and need "
                f"about {32e-9 * size * (size + plants + 1000):,.1f} GB. The limits are "
                f"{_MOST_WEIGHTS:,} coefficients, and {_MOST_NUMBERS:,} for coefficients × plants. "
                "Use homogeneous parameters, merge plots, or fit sites apart."
            )
    rows = draws * len(data.neighbours) * sum(len(focal.cells) for focal in data.focals)
    if rows > _MOST_DRAW_ROWS:
        raise InputError(
            f"{draws:,} draws of α would fill {rows:,} rows, about {4e-8 * rows:,.1f} GB as CSV; "
            f"the limit is {_MOST_DRAW_ROWS:,} rows. Ask for at most "
            f"{_MOST_DRAW_ROWS * draws // rows:,} draws."
        )
