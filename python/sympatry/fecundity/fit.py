"""From field observations to λ and α."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry.errors import InputError, SympatryWarning
from sympatry.fecundity.engines import ChainSettings, engine_for
from sympatry.fecundity.gradient import chosen_gradient
from sympatry.fecundity.posterior.priors import checked_changes
from sympatry.fecundity.reading.files import Sources
from sympatry.fecundity.reading.observations import read_observations
from sympatry.fecundity.result import FecundityFit
from sympatry.fecundity.specification import GROUPINGS, Specification
from sympatry.fecundity.stages import Run
from sympatry.models import model_named
from sympatry.results.cautions import gravest_first


def fit_fecundity(
    observations: Sources,
    *,
    parameters: str = "heterogeneous",
    model: str = "ricker",
    competitive: bool = False,
    pooling: str = "shared",
    response: str = "count",
    covariates: Sequence[str] | None = None,
    alpha_slopes: bool = True,
    at: Mapping[str, float | Iterable[float]] | None = None,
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
    of species j (García-Callejas, Bartomeus & Godoy 2021, Eq. 1). Log λ and every α may have random
    effects of year and plot; a grouping with one level drops out. Each treatment is fitted apart.

    Args:
        observations: A file or DataFrame, or a list or dict of them. The usual layout has a row for
            each focal plant: `focal`, `seeds`, optionally `treatment`, `year` and `plot`, and a
            column of counts for each neighbour species. The manual gives the others.
        parameters: "heterogeneous" lets λ and α vary by year and plot, "homogeneous" by year only.
        model: "ricker"; "beverton-holt" for a mean of λ_i / (1 + Σ_j α_ij·N_j); or "law-watkinson"
            for λ_i / (1 + Σ_j N_j^α_ij).
        competitive: Whether every α must be positive, so that each species limits itself.
        pooling: "shared" fits all species together, learns how much pairs, plots and years differ,
            and predicts the α of pairs never seen together. "none" fits each species by itself,
            and so takes some of the noise for differences.
        response: "count" for seeds, or "continuous" for an amount above 0, such as biomass or
            cover, which gets a gamma distribution.
        covariates: The headers of columns in which log λ and each α are linear.
        alpha_slopes: Whether α depends on the covariates, as well as λ.
        at: For some covariates, the values at which to give λ and α. By default, five values over
            the range of each.
        method: "fast" takes seconds. "bayes" samples the same posterior at length, and gives the
            chains' diagnostics; without pooling, it needs the `bayes` extra.
        compare: Whether to compare every model by WAIC, and to test by left-out plants whether
            the data support an α for each pair.
        draws: How many posterior draws of λ and α to give as tables. The fit keeps some anyway.
        level: The probability within each interval.
        priors: Changes to the priors: `log_lambda_mean`, `log_lambda_sd`, `log_lambda_spread`,
            `alpha_mean`, `alpha_sd`, `alpha_spread`, `alpha_scale` or `dispersion`. The manual
            gives each model's defaults.
        neighbours: The headers of the neighbour columns. By default, every column of numbers that
            looks like counts and has no other meaning.
        columns: Headers by role (`focal`, `seeds`, `plants`, `own`, `neighbour`, `count`, `pot`,
            `treatment`, `year`, `site`, `block`, `plot`, `ignore`), where they are not recognised.
            The header "file" stands for the name of each of several tables.
        chains: The sampler's chains.
        iterations: The length of each chain. The first half is warm-up.
        acceptance: The sampler's target acceptance rate. Raise it if there are divergences.
        seed: The seed for the draws and the sampler. The fast fit's estimates do not depend on it.
        threads: How many chains run at once; by default one for each core. It changes no result.

    Returns:
        The fit, which `coexistence_area` and the other analyses take as it is.

    Raises:
        InputError: The table or an option is wrong, the model is too large, or the sampler is not
            installed.

    Examples:
        >>> import pandas as pd
        >>> from sympatry import fit_fecundity
        >>> seeds = [104, 95, 83, 80, 70, 64, 56, 53] * 2
        >>> plants = pd.DataFrame({"focal": "Poa", "seeds": seeds, "Poa": [*range(8)] * 2})
        >>> fit_fecundity(plants, competitive=True).alpha["alpha"].round(1).tolist()
        [0.1]
    """
    sampled = one_of(method, "method", ("fast", "bayes")) == "bayes"
    pooled = one_of(pooling, "pooling", ("shared", "none")) == "shared"
    specification = Specification(
        parameters=one_of(parameters, "parameters", GROUPINGS),
        model=model_named(model),
        competitive=bool(competitive),
        alpha_slopes=bool(alpha_slopes),
        priors=checked_changes(priors),
        tail=pooled or not sampled,
        pooled=pooled,
        continuous=one_of(response, "response", ("count", "continuous")) == "continuous",
    )
    draws, seed = whole_number(draws, "draws"), chosen_seed(seed)
    level = real_number(level, "level", at_least=0.5, at_most=0.99)
    sampling, threads = ChainSettings.checked(chains, iterations, acceptance), thread_count(threads)

    data = read_observations(
        observations,
        columns=columns,
        neighbours=neighbours,
        covariates=_headers(covariates),
        self_limiting=specification.competitive,
        continuous=specification.continuous,
    )
    if pooled:
        data = replace(data, focals=[focal.beside_all() for focal in data.focals])
    along = chosen_gradient(data.covariates, at)
    specification.refuse_if_too_large(data, draws, len(along.labels))
    run = Run(
        data=data,
        specification=specification,
        along=along,
        engine=engine_for(
            specification, data, sampling if sampled else None, draws=draws, threads=threads
        ),
        compare=bool(compare),
        draws=draws,
        level=level,
        seed=seed,
    )
    how: dict[str, object] = {"pooling": pooling, "response": response, "method": method}
    how |= asdict(sampling) if sampled else {}
    return _result(run, how | ({"columns": dict(columns)} if columns else {}))


def _headers(covariates: Sequence[str] | None) -> list[str]:
    if covariates is None or isinstance(covariates, str):
        return [covariates] if covariates else []
    if not isinstance(covariates, Iterable):
        raise InputError(f"covariates must be a list of headers; got {covariates!r}.")
    return list(covariates)


def _result(run: Run, method: dict[str, object]) -> FecundityFit:
    """Does the fits, and warns of each caution."""
    data, specification = run.data, run.specification
    fields, cautions = run.finish()
    cautions = gravest_first([*data.cautions, *cautions])
    for caution in cautions:
        warnings.warn(caution, SympatryWarning, stacklevel=3)
    gradient = {
        "covariates": {each.name: {"mean": each.mean, "sd": each.sd} for each in data.covariates},
        "alpha_slopes": specification.alpha_slopes,
    }
    return FecundityFit(
        **fields,
        settings={
            "parameters": specification.parameters,
            "model": specification.model.name,
            "competitive": specification.competitive,
            **(gradient if data.covariates else {}),
            **method,
            "compare": run.compare,
            "draws": run.draws,
            "level": run.level,
            "priors": asdict(specification.chosen_priors),
            "neighbours": data.neighbours,
            "seed": run.seed,
        },
        inputs=data.inputs,
        notes=data.notes,
        cautions=tuple(cautions),
    )
