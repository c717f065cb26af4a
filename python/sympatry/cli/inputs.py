"""The options that name parameters, declared once for the seven commands that take them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sympatry.cli.common import Columns, Negate, parse_columns
from sympatry.errors import InputError

if TYPE_CHECKING:
    from sympatry.study.parameters import Parameters


def option(name: str, metavar: str | None, text: str) -> Any:
    """An option. In its help, {models} and {rules} become the names in `MODELS` and `RULES`."""
    return typer.Option(name, metavar=metavar, help=text)


FitFolder = Annotated[
    Path | None, typer.Argument(metavar="[FIT]", help="The folder of a fit.", show_default=False)
]
FitOrMatrix = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FIT|MATRIX]",
        help="The folder of a fit. Or a file of the effects of neighbours (columns) on focal "
        "species (rows), where positive is competition.",
    ),
]
Alpha = Annotated[
    Path | None,
    option(
        "--alpha", "FILE", "In place of FIT, with --lambda: focal, neighbour, alpha; or square."
    ),
]
Lambda = Annotated[Path | None, option("--lambda", "FILE", "Fecundities: species, lambda.")]
Traits = Annotated[
    Path | None,
    option("--traits", "FILE", "Seed rates: species, germination, survival. By default none."),
]
Model = Annotated[
    str | None,
    option("--model", "MODEL", "One of {models}. By default the fit's or the λ table's."),
]
Draws = Annotated[
    int | None,
    option("--draws", "N", "The most draws to use; by default all. 0 for point estimates alone."),
]
ZeroGaps = Annotated[
    bool, option("--zero-gaps", None, "State that an α which was never measured really is 0.")
]
Published = Annotated[
    bool, option("--published", None, "Follow the conventions of García-Callejas et al. (2021).")
]
Growth = Annotated[
    Path | None,
    option("--growth", "FILE", "Growth rates, unless MATRIX has them: species, growth."),
]
Tolerance = Annotated[
    float,
    typer.Option(
        "--tolerance",
        metavar="SHARE",
        help="How wrong each input may be, such as 1e-12. Subsets that so small a change could "
        "undo are not feasible. By default verdicts are exact.",
    ),
]
Year = Annotated[str | None, option("--year", "YEAR", "The year to take, if there are several.")]
Plot = Annotated[str | None, option("--plot", "PLOT", "The plot to take, if they differ.")]
Treatment = Annotated[str | None, option("--treatment", "LEVEL", "The treatment to take.")]
Species = Annotated[
    list[str] | None,
    option("--species", "A,B,C", "The species to analyse; by default all. May be repeated."),
]


@dataclass(frozen=True)
class ParameterOptions:
    """The options as the user gave them. A command takes them all as one argument of this type."""

    source: FitFolder = None
    alpha: Alpha = None
    lambda_: Lambda = None
    traits: Traits = None
    model: Model = None
    draws: Draws = None
    zero_gaps: ZeroGaps = False
    negate: Negate = False
    columns: Columns = None

    def read(self, **others: Any) -> "Parameters":
        """The parameters that they name. `others` are further options of `parameters`."""
        from sympatry.study.parameters import parameters

        if self.source and (self.alpha or self.lambda_):
            raise InputError(
                f"{self.source} does not go with --alpha or --lambda. Give one or the other."
            )
        source = self.source or self.alpha
        if source is None or not (self.source or self.lambda_):
            first = "a MATRIX file, " if isinstance(self, MatrixOptions) else ""
            missing = " (missing: --lambda)" if self.alpha else ""
            raise InputError(f"Give {first}the folder of a fit, or --alpha and --lambda{missing}.")
        return parameters(
            source,
            self.lambda_,
            self.traits,
            self.model,
            draws=self.draws,
            zero_gaps=self.zero_gaps,
            negate=self.negate,
            columns=parse_columns(self.columns),
            **others,
        )


@dataclass(frozen=True)
class MatrixOptions(ParameterOptions):
    """The same for a command that judges one matrix, with the options that choose it."""

    source: FitOrMatrix = None
    growth: Growth = None
    year: Year = None
    plot: Plot = None
    treatment: Treatment = None
    published: Published = False

    def chosen(self) -> "Parameters":
        """The parameters of the places that the options leave."""
        given = self.read(growth=self.growth, published=self.published)
        return given.select(year=self.year, plot=self.plot, treatment=self.treatment)
