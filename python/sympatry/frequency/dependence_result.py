"""The result of `frequency_dependence`, and what it says in words."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.results.cautions import unmarked
from sympatry.tables.names import listed, quoted

YENNI = (
    "Yenni, Adler & Ernest, on asymmetric negative frequency dependence in rare and common "
    "species. Data and code: github.com/gmyenni/RareStabilizationData."
)
LEVEL = 0.05
_MOST_NAMED = 60
# A log–log slope beyond this comes of species that are about equally common, and says little.
_STEEPEST = 2
_FDR_NAMES = {"bh": "Benjamini–Hochberg", "storey": "Storey"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrequencyDependence(Result):
    """Frequency dependence in one community, or in a batch of them.

    Attributes:
        communities: A row for each community: its pattern, null, p and q, or why it has none.
        species: A row for each species: its regression, and whether it is persistent.
        observations: Every positive count, with its frequency and its growth to the next year.
        null: The pattern of each shuffle, NaN where it had none. For a batch, a row for each
            community.
    """

    communities: pd.DataFrame = field(
        metadata={"about": "The pattern of each community, against that of its shuffled counts."}
    )
    species: pd.DataFrame = field(
        metadata={"about": "Each species' regression of growth on frequency."}
    )
    observations: pd.DataFrame = field(metadata={"report": False})
    null: Floats

    title: ClassVar[str] = "Frequency dependence"
    references: ClassVar[tuple[str, ...]] = (YENNI,)
    figures: ClassVar[str] = "frequency"

    @property
    def pattern(self) -> Any:
        """cov(log f, log −b) over the persistent species: a float, or for a batch a Series."""
        return self._column("pattern")

    @property
    def p_value(self) -> Any:
        """How often shuffled counts give as low a pattern: a float, or for a batch a Series."""
        return self._column("p")

    def _column(self, name: str) -> Any:
        if self.null.ndim == 1:
            return float(self.communities[name].iloc[0])
        return self.communities.set_index("community")[name]

    def community(self, name: str) -> "FrequencyDependence":
        """The part of a batch that concerns one community, with its own figures.

        Args:
            name: The community, as in `communities`.

        Returns:
            A result for that community alone. Its q-value is still the batch's.

        Examples:
            >>> import pandas as pd, sympatry
            >>> counts = pd.DataFrame({"year": [1, 2, 3], "a": [5, 9, 4], "b": [30, 21, 33]})
            >>> batch = sympatry.frequency_dependence({"wood": counts, "moor": counts}, shuffles=0)
            >>> list(batch.community("moor").species["species"])
            ['a', 'b']
        """
        names = list(self.communities["community"])
        if name not in names:
            raise InputError(f"There is no community {quoted(name)} among {listed(names)}.")

        def own(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["community"] == name].reset_index(drop=True)

        # What was said of a table holds for each of its treatments.
        tables = {name, name.rpartition(" / ")[0]}
        files = {origin["name"] for key, origin in self.inputs.items() if key in tables}
        prefixes = tuple(f"{prefix}: " for prefix in tables | files)
        return replace(
            self,
            communities=own(self.communities),
            species=own(self.species),
            observations=own(self.observations),
            null=self.null if self.null.ndim == 1 else self.null[names.index(name)],
            cautions=tuple(c for c in self.cautions if unmarked(c).startswith(prefixes)),
        )

    def findings(self) -> list[str]:
        """What was found, in plain sentences."""
        if len(self.communities) != 1:
            return self._of_many()
        found = self._of_one()
        if names := list(self.species["species"]):
            found.append(f"Taken as species: {listed(names, _MOST_NAMED)}.")
        return found

    def methods(self) -> str:
        """How the test was made, in a paragraph to adapt for a paper."""
        settings = self.settings
        published, shuffles = settings.get("published"), settings["shuffles"]
        pairs = "from each row to the next" if published else "between consecutive years at a site"
        regressor = "log frequency" if settings.get("log_frequency") else "frequency"
        skipped = ", unless its growth rates summed to exactly 0" if published else ""
        text = (
            "Following Yenni, Adler & Ernest, we measured each species' growth as "
            f"log(N[t+1]/N[t]) {pairs}, where both counts were positive, and regressed it on the "
            f"species' {regressor} in the community. A species was persistent if its slope was "
            f"negative and its equilibrium frequency lay in (0, 1]{skipped}. We took the "
            "covariance, over persistent species, of log equilibrium frequency and log strength of "
            "self-limitation (minus the slope) as the pattern."
        )
        if not shuffles:
            return text
        among = (
            "the years of its own site" if settings.get("within_sites") else "all sites and years"
        )
        p = (
            "the share of all shuffles whose pattern was lower"
            if published
            else "(k + 1)/(n + 1), where k of the n shuffles that had a pattern had one as low"
        )
        seed = f" (seed {settings['seed']})" if "seed" in settings else ""
        text += (
            f" We compared it with the patterns of {counted(shuffles, 'table')} in which each "
            f"species' counts were shuffled among {among}{seed}; p was {p}."
        )
        if len(self.communities) > 1 and (method := _FDR_NAMES.get(settings["fdr"])):
            text += f" Across communities we controlled the false discovery rate ({method})."
        return text

    def _of_one(self) -> list[str]:
        row = self.communities.iloc[0]
        if pd.isna(row["pattern"]):
            return [f"The pattern is undefined: {row['reason']}."]
        persistent = (
            f"{row['persistent']} of {row['richness']} species are persistent: as fitted, each "
            "increases when it is rare and declines when it is common."
        )
        rarer = "more" if row["pattern"] < 0 else "no more"
        pattern = (
            f"Among those, the rarer species seem to limit themselves {rarer} strongly. The "
            f"pattern, which measures this, is {row['pattern']:.3g}; below 0 means that the rarer "
            "do so more."
        )
        if pd.notna(row["log_log_slope"]) and abs(row["log_log_slope"]) < _STEEPEST:
            pattern += (
                " As fitted, noise included, self-limitation in a species ten times rarer is "
                f"{10 ** -row['log_log_slope']:.2g} times as strong."
            )
        if row["status"] != "ok":
            return [persistent, pattern, f"It was not tested: {row['reason']}."]
        verdict = (
            "Rare species limit themselves more strongly than common ones, beyond what noise gives"
            if row["p"] <= LEVEL and row["pattern"] < 0
            else "There is no evidence that rare species limit themselves more than noise suggests"
        )
        chance = (
            "Noise alone tends to make the pattern negative. With each species' counts shuffled "
            f"among the years, it is {row['null_mean']:.3g} on average, and p is the share of "
            "shuffles in which it is as low as observed."
        )
        if row["no_pattern"]:
            shuffles = counted(len(self.null.T), "shuffle")
            chance += f" Of {shuffles}, {row['no_pattern']:,} left too few species for a pattern."
        return [f"{verdict} (p = {row['p']:.2g}).", persistent, pattern, chance]

    def _of_many(self) -> list[str]:
        table = self.communities
        tested = table[table["status"] == "ok"]
        found = [
            "The rarer species seem to limit themselves more strongly (the pattern is negative) in "
            f"{(table['pattern'] < 0).sum()} of the {table['pattern'].notna().sum()} communities "
            f"with data enough to tell, out of {len(table)}."
        ]
        if tested.empty:
            return found
        below = (tested["pattern"] < tested["null_mean"]).sum()
        found.append(
            "Noise alone tends to give that. The pattern is below the mean of shuffled counts in "
            f"{below} of {len(tested)}, and clearly so (p ≤ {LEVEL}) in "
            f"{(tested['p'] <= LEVEL).sum()}."
        )
        if method := _FDR_NAMES.get(self.settings["fdr"]):
            names = list(tested[tested["q"] <= LEVEL].sort_values("p")["community"])
            where = f"none of the {len(tested)} communities tested"
            if names:
                where = f"{len(names)} of {len(tested)} communities: {listed(names, 6)}"
            found.insert(
                0,
                f"Rare species limit themselves more than noise explains in {where}. This allows "
                f"for testing many, so that {LEVEL:.0%} or fewer of such findings should be false "
                f"({method}).",
            )
        return found


def cautions_on(
    communities: pd.DataFrame, species: pd.DataFrame, shuffles: int
) -> tuple[list[str], list[str]]:
    """Which of these communities were not tested, and what makes the others' tests doubtful."""
    names = communities["community"].to_numpy(dtype=object)
    status = communities["status"].to_numpy(dtype=object)
    lost, cautions = [], []
    for name, state, reason in zip(names, status, communities["reason"], strict=True):
        if state == "unreadable":
            lost.append(f"{name}: Left out, since it could not be read. {reason}")
        elif state != "ok" and len(names) > 1 and shuffles:
            lost.append(f"{name}: No p-value, since {reason}.")

    def warn(concerned: Any, text: str) -> None:
        if len(concerned):
            cautions.append(
                text + (f" This concerns {listed(concerned, 6)}." if len(names) > 1 else "")
            )

    def numbers(column: str) -> Floats:
        return communities[column].to_numpy(dtype=float, na_value=float("nan"))

    ok = status == "ok"
    warn(
        names[ok & (numbers("persistent") < 4)],
        "A covariance over two or three persistent species says little.",
    )
    warn(
        names[ok & (numbers("no_pattern") > 0.1 * shuffles)],
        "Over a tenth of the shuffles had no pattern, so the null rests on the remainder.",
    )
    thin = species["persistent"].to_numpy() & (species["pairs"].to_numpy() == 2)
    warn(
        list(dict.fromkeys(species["community"].to_numpy(dtype=object)[thin])),
        "Some persistent species have only two growth rates, which any line fits exactly; see the "
        "column pairs of the species table.",
    )
    if ok.any():
        cautions.append(
            "The shuffle test is not exact, and has little power on short series. `sympatry "
            "immigration --like TABLE` (in Python, simulate_immigration(like=table)) measures both "
            "for a community like yours."
        )
    return lost, cautions
