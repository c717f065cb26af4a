"""The seeds that a fit predicts for new plants, from the draws that it kept."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betainc, gammainc, gammaln, logsumexp

from sympatry._checks import Floats
from sympatry.errors import InputError, SympatryWarning
from sympatry.fecundity.kept import GROUPINGS
from sympatry.fecundity.posterior.design import PIECE, Indices
from sympatry.fecundity.posterior.likelihood import log_likelihood
from sympatry.fecundity.posterior.links import AlphaScale, scale_for
from sympatry.fecundity.posterior.priors import Priors
from sympatry.fecundity.reading.new_plants import NewPlants, read_new_plants
from sympatry.fecundity.wording import Settings, Tables, is_continuous
from sympatry.models import model_named
from sympatry.results.intervals import centre
from sympatry.tables import Source
from sympatry.tables.names import listed

Kept = Mapping[str, NDArray[Any]]

_ATOMS = 16  # draws, evenly spaced in rank, that stand for the rest in a plant's interval
_HALVINGS = 24


def predict(source: Source, settings: Settings, tables: Tables, kept: Kept | None) -> pd.DataFrame:
    """See `FecundityFit.predict`."""
    if kept is None:
        raise InputError(
            "This fit was stored by an earlier version, which kept too little of it to predict "
            "from. Fit the observations again."
        )
    scales = settings.get("covariates", {})
    plants = read_new_plants(
        source,
        known=list(settings["neighbours"]),
        covariates=list(scales),
        columns=settings.get("columns", {}),
    )
    for caution in plants.cautions:
        warnings.warn(caution, SympatryWarning, stacklevel=3)
    keys = _keys(plants, tables["lambda_"])
    standard = plants.covariates - [each["mean"] for each in scales.values()]
    standard /= [each["sd"] for each in scales.values()]

    found = np.empty((4, len(keys)))
    for row, ours in _by_species(keys, plants, tables["diagnostics"]).items():
        species = _KeptSpecies(row, settings, tables, kept)
        places = keys.iloc[ours].groupby(list(keys), sort=False).indices.values()
        for run in (ours[each] for each in places):
            terms = species.terms_at(keys.iloc[run[0]])
            for piece in np.array_split(run, -(-len(run) * terms.size // PIECE)):
                if len(piece):
                    log_mean = species.log_mean(terms, standard[piece], plants.counts[piece])
                    log_mean += np.log(plants.sheet.plants[piece])
                    found[:, piece] = species.summary(log_mean, plants.sheet.seeds[piece])

    table = pd.DataFrame({role: plants.keys[role] for role in keys if role in plants.keys})
    table["focal"] = plants.sheet.species
    table[["expected", "low", "high"]] = found[:3].T
    if not np.isnan(plants.sheet.seeds).all():
        table["seeds"], table["log_density"] = plants.sheet.seeds, found[3]
    return table


def _keys(plants: NewPlants, places: pd.DataFrame) -> pd.DataFrame:
    """Each plant's species and place as the fit names them, in text. What is not given is ""."""
    keys = pd.DataFrame({"species": plants.sheet.species})
    for role in places.columns.intersection(["treatment", *GROUPINGS]):
        keys[role] = plants.keys[role].astype(str) if role in plants.keys else ""
    if "plot" in keys and plants.nested:
        nested, known = pd.Series(plants.nested), set(places["plot"].astype(str))
        keys["plot"] = nested.where(nested.isin(known), keys["plot"])
    if "treatment" in keys and "treatment" not in plants.keys:
        if places["treatment"].nunique() > 1:
            remedy = f"Add one, with levels among {listed(places['treatment'].unique())}."
            raise plants.table.error(None, None, "there is no treatment column", remedy)
        keys["treatment"] = str(places["treatment"].iloc[0])
    return keys


def _by_species(keys: pd.DataFrame, plants: NewPlants, fits: pd.DataFrame) -> dict[int, Indices]:
    """The plants of each row of the diagnostics."""
    names = list(fits.columns.intersection(["treatment", "species"]))
    fitted = pd.MultiIndex.from_frame(fits[names].astype(str))
    rows = fitted.get_indexer(pd.MultiIndex.from_frame(keys[names]))
    if (rows < 0).any():
        first = int(np.argmax(rows < 0))
        stranger = " under ".join(keys[names].iloc[first][::-1])
        choices = listed([" under ".join(each[::-1]) for each in fitted])
        raise plants.table.error(
            int(plants.sheet.row[first]),
            None,
            f"the fit had no plants of {stranger}",
            f"It can predict {choices}.",
        )
    return {int(row): np.flatnonzero(rows == row) for row in np.unique(rows)}


@dataclass(frozen=True)
class _KeptSpecies:
    """The kept draws of one row of the diagnostics. *Terms* are log λ and each θ."""

    row: int
    settings: Settings
    tables: Tables
    kept: Kept

    @cached_property
    def scale(self) -> AlphaScale:
        model, priors = model_named(self.settings["model"]), Priors(**self.settings["priors"])
        return scale_for(model, priors, competitive=self.settings["competitive"])

    @cached_property
    def slopes(self) -> Floats:
        """As [draw, term, covariate]."""
        return np.asarray(np.nan_to_num(self.kept["weights"][:, self.row, :, 1:]), dtype=float)

    @cached_property
    def places(self) -> pd.DataFrame:
        """Its rows of the λ table, with their years and plots as text."""
        table, ours = self.tables["lambda_"], self.tables["diagnostics"].iloc[self.row]
        for name in table.columns.intersection(["treatment", "species"]):
            table = table[table[name] == ours[name]]
        return table[table.columns.intersection(list(GROUPINGS))].astype(str)

    @cached_property
    def observed(self) -> Floats:
        """The terms of each of those places with its covariates at 0, as [draw, place, term]."""
        rows, draws = self.places.index, len(self.slopes)
        alpha = self.kept["alpha"].reshape(draws, len(self.tables["lambda_"]), -1)[:, rows]
        alpha = np.maximum(alpha, 1e-30) if self.scale.link.positive else alpha
        theta = self.scale.link.inverse(alpha.astype(float) / self.scale.unit)
        terms = np.concatenate([np.log(self.kept["lambda"][:, rows, None]), theta], axis=2)
        return np.asarray(terms - (self.slopes @ self.kept["covariates"][0, rows].T).swapaxes(1, 2))

    def terms_at(self, place: "pd.Series[str]") -> Floats:
        """The terms of a year and plot, as [draw, term].

        Where the species was not observed they are its average, plus the effect of each level that
        it was observed at elsewhere, and a random effect of each other one.
        """
        rule = np.random.default_rng(0)
        same = self.places == place[self.places.columns]
        if (known := same.to_numpy().all(axis=1)).any():
            terms = self.observed[:, known.argmax()]
        else:
            average = self.kept["weights"][:, self.row, :, 0].astype(float)
            terms = average.copy()
            for name, alike in same.items():
                spread = self.kept["spread"][:, self.row, :, GROUPINGS.index(str(name))]
                if not alike.any():
                    terms += spread * rule.standard_normal(spread.shape)
                elif not alike.all():
                    terms += self.observed[:, alike.to_numpy()].mean(axis=1) - average
        # Without pooling, a pair never seen together has only its prior.
        prior = rule.normal(self.scale.mean, self.scale.sd, terms.shape)
        return np.where(np.isnan(terms), prior, terms)

    def log_mean(self, terms: Floats, covariates: Floats, counts: Floats) -> Floats:
        """The log of each plant's expected seeds, as [draw, plant]."""
        model, of_plants = model_named(self.settings["model"]), terms[:, None, :]
        if covariates.size:
            of_plants = of_plants + (self.slopes @ covariates.T).swapaxes(1, 2)
        pressure = model.pressure.value(self.scale.alpha(of_plants[..., 1:]), counts, np)
        log_mean = of_plants[..., 0] - model.log_reduction(pressure.sum(axis=2))
        return np.asarray(np.clip(log_mean, -200, 200))

    def summary(self, log_mean: Floats, seeds: Floats) -> Floats:
        """Each plant's expected seeds, the interval for its seeds, and their log density."""
        phi = self.kept["phi"][:, self.row, None].astype(float)
        continuous, tail = is_continuous(self.settings), (1 - self.settings["level"]) / 2
        ranks = ((np.arange(_ATOMS) + 0.5) / _ATOMS * len(phi)).astype(int)
        atoms = np.argsort(log_mean, axis=0)[ranks]
        mean = np.exp(np.take_along_axis(log_mean, atoms, axis=0))
        ends = [_quantile(p, mean, phi[atoms, 0], continuous=continuous) for p in (tail, 1 - tail)]
        if continuous:
            with np.errstate(divide="ignore", invalid="ignore"):
                log_ratio = np.log(phi * seeds) - log_mean
                log_p = phi * log_ratio - np.exp(log_ratio) - gammaln(phi) - np.log(seeds)
            log_p[:, seeds == 0] = -np.inf
        else:
            log_p = log_likelihood(np.rint(seeds), log_mean, phi)
        density = logsumexp(log_p, axis=0) - np.log(len(phi))
        return np.array([np.exp(centre(log_mean)), *ends, density])


def _quantile(share: float, mean: Floats, phi: Floats, *, continuous: bool) -> Floats:
    """The quantile of an even mixture along the first axis, by bisection on its logarithm.

    A gamma has P(Y ≤ x) = P(φ, φ·x/μ), and a count P(Y ≤ x − 1) = I(φ/(φ + μ); φ, x).
    """
    low = np.log(mean.min(axis=0)) - 30
    high = np.log(mean.max(axis=0) + (0 if continuous else 1)) + 10
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        x = np.exp(middle)
        below = gammainc(phi, phi * x / mean) if continuous else betainc(phi, x, phi / (phi + mean))
        is_under = below.mean(axis=0) < share
        low, high = np.where(is_under, middle, low), np.where(is_under, high, middle)
    return np.asarray(np.exp(high) if continuous else np.floor(np.exp(low)))
