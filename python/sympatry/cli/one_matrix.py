"""The two ways to give a command one matrix: as a file, or as a plot in the tables of `coexist`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sympatry.cli.common import parse_columns
from sympatry.errors import InputError

if TYPE_CHECKING:
    from sympatry.results import Result

Matrix = Annotated[
    Path | None,
    typer.Argument(
        metavar="[MATRIX]",
        help="Effects of neighbours (columns) on focal species (rows); positive is competition.",
    ),
]
Growth = Annotated[
    Path | None, typer.Option("--growth", metavar="FILE", help="Growth rates: species, growth.")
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
    str | None, typer.Option("--year", metavar="YEAR", help="With --alpha: the year to take.")
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="PLOT", help="With --alpha: the plot to take.")
]
Model = Annotated[
    str | None,
    typer.Option("--model", metavar="MODEL", help="With --alpha: ricker or beverton-holt."),
]
Published = Annotated[
    bool,
    typer.Option(
        "--published", help="With --alpha: the growth rates of García-Callejas et al. (2021)."
    ),
]


@dataclass(frozen=True)
class Given:
    """The options above, as the user gave them."""

    matrix: Path | None
    growth: Path | None
    alpha: Path | None
    lambda_: Path | None
    traits: Path | None
    year: str | None
    plot: str | None
    model: str | None
    published: bool
    columns: list[str] | None

    def run(self, analysis: Callable[..., "Result"], **options: object) -> "Result":
        """Calls `analysis(A, r, **options)` on the matrix that was given."""
        columns = parse_columns(self.columns)
        tables = {"--alpha": self.alpha, "--lambda": self.lambda_, "--traits": self.traits}
        if self.matrix is not None:
            place = {"--year": self.year, "--plot": self.plot}
            rates = {"--model": self.model, "--published": self.published}
            if unused := [flag for flag, value in {**tables, **place, **rates}.items() if value]:
                raise InputError(
                    f"MATRIX does not go with {', '.join(unused)}. Give either MATRIX and "
                    "--growth, or --alpha, --lambda and --traits with --year and --plot."
                )
            return analysis(self.matrix, self.growth, columns=columns, **options)
        if not (self.alpha and self.lambda_ and self.traits):
            missing = [flag for flag, path in tables.items() if path is None]
            raise InputError(
                "Give a MATRIX file, or all of --alpha, --lambda and --traits"
                + (f" (missing: {', '.join(missing)})." if len(missing) < len(tables) else ".")
            )
        if self.growth is not None:
            raise InputError("--lambda and --traits give the growth rates. Leave out --growth.")

        from sympatry.community.one_plot import read_plot

        found = read_plot(
            self.alpha,
            self.lambda_,
            self.traits,
            year=self.year,
            plot=self.plot,
            model=self.model,
            published=self.published,
            columns=columns,
        )
        return found.credited(analysis(found.A, found.r, **options))
