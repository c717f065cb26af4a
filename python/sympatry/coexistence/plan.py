"""What a coexistence–area analysis was asked for, and how each of its stages will judge."""

import logging
from dataclasses import dataclass, replace
from typing import Any

from sympatry._checks import Floats
from sympatry.coexistence.assessment import Assessment, Method
from sympatry.coexistence.causes.table import require_affordable_causes
from sympatry.coexistence.replicates import planned
from sympatry.coexistence.rules import Rule
from sympatry.errors import InputError, Remedy
from sympatry.models import model_named
from sympatry.persistence.richness import Space
from sympatry.runs.checkpoint import resumed_seed
from sympatry.runs.pieces import Machine
from sympatry.study.parameters import YearlyParameters

# A census of this many species takes over ten seconds, and each one more doubles that.
_SLOW_CENSUS = 30


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked options of `coexistence_area` that do not concern reading."""

    rule: Rule
    compare_rule: Rule | None
    dispersals: tuple[float, ...]
    dispersal_distance: float | None
    nested: bool
    causes: bool
    tolerance: float
    plot_area: float
    area_unit: str
    communities: bool
    stability: bool | None
    labels: tuple[str, str] | None
    nulls: bool
    seed_rates: bool
    replicates: int
    interval: float
    seed: int | None
    positions: Floats | None = None

    def __post_init__(self) -> None:
        remedy = f"which tests each plot's equilibria. Use {Remedy(rule='persistent')}."
        several, rule = len(self.dispersals) > 1, self.rule.name
        if (several and not self.rule.simulation) or (self.dispersals[0] and not self.simulates):
            raise InputError(f"Dispersal changes nothing under the rule “{rule}”, {remedy}")
        if self.causes and not self.rule.simulation:
            raise InputError(f"The causes cannot be found under the rule “{rule}”, {remedy}")

    def space(self, dispersal: float) -> Space:
        """How plots are joined at one of the dispersals."""
        distance = self.dispersal_distance if dispersal else None
        return Space(dispersal, distance, self.positions, self.nested)

    @property
    def simulates(self) -> bool:
        """Whether either rule runs the model."""
        return any(rule and rule.simulation for rule in (self.rule, self.compare_rule))


@dataclass(frozen=True)
class Stages:
    """The method of each stage, once none is too large, and the seed if anything is random."""

    main: Method
    compared: Method | None
    reruns: Method
    counts: dict[str, int]
    seed: int | None


def plan_stages(inputs: YearlyParameters, request: Request, machine: Machine) -> Stages:
    """Chooses between census and search for each stage, and refuses what is too large for both."""
    study, rule = inputs.study, request.rule
    if request.stability or request.tolerance:
        _require_census(study.model)
    lean = Method(
        rule=rule, tolerance=request.tolerance, space=request.space(request.dispersals[0])
    )
    stability = bool(request.stability) or rule.stability
    full = replace(
        lean, counts=request.communities or stability or rule.counts, stability=stability
    )
    main = full.fitted(study, machine)
    counts = planned(
        draws=len(inputs.draws),
        nulls=request.nulls,
        seed_rates=request.seed_rates,
        replicates=request.replicates,
    )
    try:
        reruns = lean.fitted(study, machine, sum(counts.values()), len(inputs.draws))
        for dispersal in request.dispersals[1:]:
            # Each of them may take its share of the time, and no more.
            times = len(request.dispersals) - 1
            other = replace(lean, space=request.space(dispersal))
            other.fitted(study, machine, times * (1 + len(inputs.draws)), times * len(inputs.draws))
    except InputError as error:
        raise InputError(f"{error} Fewer replicates or draws would also help.") from None
    if request.causes:
        require_affordable_causes(study, len(inputs.draws), machine)
    compared = None
    if inputs.compared is not None or request.compare_rule is not None:
        other = replace(lean, rule=request.compare_rule or rule)
        compared = other.fitted(inputs.compared.study if inputs.compared else study, machine)
    _tell_of_shortcut(inputs, main)
    seed = request.seed
    if request.nulls or request.seed_rates or request.simulates:
        seed = resumed_seed(seed, machine.checkpoint)
    main, reruns = (replace(method, seed=seed or 0) for method in (main, reruns))
    return Stages(main, compared and replace(compared, seed=seed or 0), reruns, counts, seed)


def _require_census(model: str) -> None:
    if not (record := model_named(model)).linear:
        raise InputError(
            f"The {record.label} model has no linear equilibrium, so there is no census for "
            "--stability or --tolerance to change. Leave them out."
        )


def _tell_of_shortcut(inputs: YearlyParameters, method: Method) -> None:
    """Says at once, not after hours, that a long census serves only to count the communities."""
    sizes = (len(site.species) for site in inputs.study.sites)
    most = max((n for n in sizes if n <= method.most_species), default=0)
    optional = method.counts and not (method.stability or method.rule.counts)
    if optional and most >= _SLOW_CENSUS and model_named(inputs.study.model).linear:
        logging.getLogger("sympatry").warning(
            "Counting the communities of %d species means trying %.2g subsets, which can take "
            "minutes or hours. With --no-communities (in Python, communities=False), the curves "
            "and roles usually take a second.",
            most,
            2.0**most,
        )


def _labels(inputs: YearlyParameters) -> tuple[str, str]:
    """Names for the two sets: their α files', if those tell them apart."""
    files = [origin["name"] for role, origin in inputs.inputs.items() if role.endswith("alpha")]
    stems = [file.rpartition(".")[0] or file for file in files]
    if len(set(stems)) == 2 and not {"DataFrame", "the fit"} & set(stems):
        return stems[0], stems[1]
    return "the first set", "the second set" if len(files) == 2 else "the same set"


def settings_of(
    found: Assessment, inputs: YearlyParameters, plan: Stages, request: Request
) -> dict[str, Any]:
    """What the result records: the request, with what was chosen where it left a choice."""
    asked = {name: value for name, value in vars(request).items() if name != "positions"}
    return asked | {
        "rule": request.rule.name,
        "dispersal": request.dispersals[0],
        "dispersals": list(request.dispersals),
        "published": found.study.published,
        "zero_gaps": found.study.zero_gaps,
        "model": found.study.model,
        "stability": found.method.stability,
        "searched": len(found.evidence) - len(found.tallies()),
        "compare_rule": plan.compared and plan.compared.rule.name,
        "two_sets": inputs.compared is not None,
        "labels": plan.compared and [*map(str, request.labels or _labels(inputs))],
        "draws": len(inputs.draws),
        "seed": plan.seed,
    }
