"""The two ways to give a command one matrix: as a file, or as a plot in the tables of `coexist`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sympatry.cli.common import Columns, Negate, parse_columns
from sympatry.errors import InputError

if TYPE_CHECKING:
    from sympatry.community.given import Labelled
    from sympatry.study.design import Place

Matrix = Annotated[
    Path | None,
    typer.Argument(
        metavar="[MATRIX]",
        help="Effects of neighbours (columns) on focal species (rows); positive is competition.",
    ),
]
Growth = Annotated[
    Path | None,
    typer.Option(
        "--growth", metavar="FILE", help="Growth rates, unless MATRIX has them: species, growth."
    ),
]
Species = Annotated[
    list[str] | None,
    typer.Option(
        "--species",
        metavar="A,B,C",
        help="The species to analyse; by default all. May be repeated.",
    ),
]
Alpha = Annotated[
    Path | None,
    typer.Option("--alpha", metavar="FILE", help="In place of MATRIX: the α table of coexist."),
]
Lambda = Annotated[
    Path | None, typer.Option("--lambda", metavar="FILE", help="With --alpha: the λ table.")
]
Traits = Annotated[
    Path | None, typer.Option("--traits", metavar="FILE", help="With --alpha: the seed rates.")
]
Year = Annotated[
    str | None,
    typer.Option("--year", metavar="YEAR", help="The year to take, if there are several."),
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="PLOT", help="The plot to take, if they differ.")
]
Treatment = Annotated[
    str | None, typer.Option("--treatment", metavar="LEVEL", help="The treatment to take.")
]
Model = Annotated[
    str | None,
    typer.Option("--model", metavar="MODEL", help="With --alpha: the population model."),
]
Published = Annotated[
    bool,
    typer.Option(
        "--published", help="With --alpha: the growth rates of García-Callejas et al. (2021)."
    ),
]


@dataclass(frozen=True)
class Given:
    """The options above, as the user gave them. A command takes them all as one `given: Given`."""

    matrix: Matrix = None
    growth: Growth = None
    negate: Negate = False
    alpha: Alpha = None
    lambda_: Lambda = None
    traits: Traits = None
    year: Year = None
    plot: Plot = None
    treatment: Treatment = None
    model: Model = None
    published: Published = False
    columns: Columns = None

    def one(self) -> "Labelled":
        """The one community that the options pick, to pass to an analysis as its A."""
        from sympatry.community.given import only

        return only(self.every())

    def every(self) -> dict["Place", "Labelled"]:
        """The community of each place that the options leave."""
        from sympatry.community.given import selected

        wanted = {"year": self.year, "plot": self.plot, "treatment": self.treatment}
        return selected(self._from_study() if self.matrix is None else self._from_matrix(), wanted)

    def _from_matrix(self) -> dict["Place", "Labelled"]:
        from sympatry.community.labelled import communities_in

        others = self._tables() | {"--model": self.model, "--published": self.published}
        if unused := [flag for flag, value in others.items() if value]:
            raise InputError(
                f"MATRIX does not go with {', '.join(unused)}. Give either MATRIX and "
                "--growth, or --alpha, --lambda and --traits."
            )
        columns = parse_columns(self.columns)
        return communities_in(str(self.matrix), self.growth, columns, negate=self.negate)

    def _tables(self) -> dict[str, object]:
        return {"--alpha": self.alpha, "--lambda": self.lambda_, "--traits": self.traits}

    def _from_study(self) -> dict["Place", "Labelled"]:
        from sympatry.community.one_plot import plots_in
        from sympatry.study.loading import load_inputs

        if not (self.alpha and self.lambda_):
            missing = [flag for flag, path in self._tables().items() if path is None]
            raise InputError(
                "Give a MATRIX file, or --alpha and --lambda with --traits"
                + (f" (missing: {', '.join(missing)})." if len(missing) < 3 else ".")
            )
        if self.growth is not None:
            raise InputError("--lambda and --traits give the growth rates. Leave out --growth.")
        inputs = load_inputs(
            (self.alpha, self.lambda_),
            self.traits,
            model=self.model,
            published=self.published,
            negate=self.negate,
            columns=parse_columns(self.columns),
        )
        return plots_in(inputs)
