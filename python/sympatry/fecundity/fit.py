"""From field observations to λ and α."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from sympatry._checks import chosen_seed, one_of, real_number, thread_count, whole_number
from sympatry.errors import InputError, SympatryWarning
from sympatry.fecundity.gradient import chosen_gradient
from sympatry.fecundity.posterior.design import Posterior, SpeciesDesign
from sympatry.fecundity.posterior.mixture import fit_fast
from sympatry.fecundity.posterior.priors import checked_changes
from sympatry.fecundity.reading.files import Sources
from sympatry.fecundity.reading.observations import read_observations
from sympatry.fecundity.result import FecundityFit
from sympatry.fecundity.specification import GROUPINGS, Specification
from sympatry.fecundity.stages import Engine, Run
from sympatry.models import model_named
from sympatry.results.cautions import gravest_first
from sympatry.runs.progress import Advance

_MOST_SAMPLED = 200_000_000  # numbers in the chains of one species


def fit_fecundity(
    observations: Sources,
    *,
    parameters: str = "heterogeneous",
    model: str = "ricker",
    competitive: bool = False,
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
    of species j (García-Callejas, Bartomeus & Godoy 2021, Eq. 1). Log λ and every α have random
    effects of year and plot; a grouping with one level drops out. Each treatment is fitted apart.

    Args:
        observations: A file or DataFrame, or a list or dict of them. The usual layout has a row for
            each focal plant: `focal`, `seeds`, optionally `treatment`, `year` and `plot`, and a
            column of counts for each neighbour species. The manual gives the others.
        parameters: "heterogeneous" lets λ and α vary by year and plot, "homogeneous" by year only.
        model: "ricker"; "beverton-holt" for a mean of λ_i / (1 + Σ_j α_ij·N_j); or "law-watkinson"
            for λ_i / (1 + Σ_j N_j^α_ij).
        competitive: Whether every α must be positive, so that each species limits itself.
        covariates: The headers of columns in which log λ and each α are linear.
        alpha_slopes: Whether α depends on the covariates, as well as λ.
        at: For some covariates, the values at which to give λ and α. By default, five values over
            the range of each.
        method: "fast" approximates the posterior with no sampler. "bayes" samples the same
            posterior with NumPyro, and needs the `bayes` extra.
        compare: Whether to fit every other model too, and compare them by WAIC.
        draws: How many posterior draws of λ and α to give.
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
        The fit. `coexistence_area` takes its `alpha` and `lambda_` tables, its `alpha_draws` and
        `lambda_draws`, or its `alpha_gradient` and `lambda_gradient`, as they are.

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
    specification = Specification(
        parameters=one_of(parameters, "parameters", GROUPINGS),
        model=model_named(model),
        competitive=bool(competitive),
        alpha_slopes=bool(alpha_slopes),
        priors=checked_changes(priors),
        tail=not sampled,
    )
    draws, seed = whole_number(draws, "draws"), chosen_seed(seed)
    level = real_number(level, "level", at_least=0.5, at_most=0.99)
    sampling, threads = _Sampling.checked(chains, iterations, acceptance), thread_count(threads)

    data = read_observations(
        observations,
        columns=columns,
        neighbours=neighbours,
        covariates=_headers(covariates),
        self_limiting=specification.competitive,
    )
    along = chosen_gradient(data.covariates, at)
    specification.refuse_if_too_large(data, draws, len(along.labels))
    designs = map(specification.design, data.focals)
    run = Run(
        data=data,
        specification=specification,
        along=along,
        engine=sampling.engine(list(designs), draws, threads) if sampled else _fast,
        compare=bool(compare),
        draws=draws,
        level=level,
        seed=seed,
    )
    return _result(run, {"method": method, **(asdict(sampling) if sampled else {})})


def _headers(covariates: Sequence[str] | None) -> list[str]:
    if covariates is None or isinstance(covariates, str):
        return [covariates] if covariates else []
    if not isinstance(covariates, Iterable):
        raise InputError(f"covariates must be a list of headers; got {covariates!r}.")
    return list(covariates)


def _fast(
    design: SpeciesDesign, draws: int, rng: np.random.Generator, advance: Advance
) -> Posterior:
    posterior = fit_fast(design, draws, rng)
    advance(1)
    return posterior


@dataclass(frozen=True)
class _Sampling:
    chains: int
    iterations: int
    acceptance: float

    @classmethod
    def checked(cls, chains: int, iterations: int, acceptance: float) -> "_Sampling":
        return cls(
            whole_number(chains, "chains", at_least=2, at_most=64),
            whole_number(iterations, "iterations", at_least=100),
            real_number(acceptance, "acceptance", at_least=0.5, below=1),
        )

    def engine(self, designs: list[SpeciesDesign], draws: int, threads: int) -> Engine:
        run = f"{self.chains} chains of {self.iterations:,} iterations"
        if draws > (kept := self.chains * (self.iterations - self.iterations // 2)):
            raise InputError(
                f"{run} give {kept:,} draws after warm-up, not {draws:,}. Ask for fewer draws, or "
                "more iterations."
            )
        size = int(np.max([design.shape for design in designs], axis=0).prod())
        if (numbers := self.chains * self.iterations * size) > _MOST_SAMPLED:
            raise InputError(
                f"{run} would hold {8e-9 * numbers:,.1f} GB for each species; the limit is "
                f"{8e-9 * _MOST_SAMPLED:.1f} GB. Use fewer iterations."
            )
        from sympatry.fecundity.posterior.bayes import Sampler

        return Sampler(designs, **asdict(self), threads=threads).fit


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
