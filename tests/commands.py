"""A small simulated table for every file that a command reads, and a quick way to run each."""

import csv
from itertools import product

import numpy as np
from typer.testing import CliRunner

from sympatry.cli import app

# {name} stands for the file of the table of that name.
RUNS = {
    "coexist": "coexist --alpha {alpha} --lambda {lambda} --traits {traits} --abundances {counts}",
    "census": "census {matrix} --growth {growth}",
    "domain": "domain {matrix} --growth {growth} --rtol 0.1 --seed 1",
    "invasion": "invasion {matrix} --growth {growth}",
    "states": "states {matrix} --growth {growth} --seed 1",
    "project": "project --alpha {alpha} --lambda {lambda} --traits {traits} --abundances {counts} "
    "--years 5 --seed 1",
    "mechanisms": "mechanisms --alpha {alpha} --lambda {lambda} --traits {traits} --runs 8 "
    "--years 100 --seed 1",
    "interactions": "interactions {series} --draws 20 --seed 1",
    "fecundity": "fecundity {plants} --parameters homogeneous --draws 2 --seed 1",
    "frequency": "frequency {series} --shuffles 20 --seed 1",
    "immigration": "immigration --like {series} --replicates 2 --shuffles 20 --seed 1",
    "islands": "islands --traits {pool} --interactions {effects} --areas {islands} "
    "--time 5 --seed 1",
    "sar": "sar {islands} --model power,loga --bootstrap 0 --seed 1",
}


def simulated_tables(species):
    """Each table as rows, the header first."""
    rng = np.random.default_rng(1)
    n, plots = len(species), (1, 2)

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 4)

    def square(sign):
        rows = [[a, *(sign * (draw(-0.1, 0.4) + (a == b)) for b in species)] for a in species]
        return [["species", *species], *rows]

    def counts(mean):
        return rng.poisson(mean, n).tolist()

    return {
        "alpha": [
            ["year", "plot", "focal", "neighbour", "alpha"],
            *(
                [2015, plot, a, b, draw(-0.1, 0.4) + (a == b)]
                for plot, a, b in product(plots, species, species)
            ),
        ],
        "lambda": [
            ["year", "plot", "species", "lambda"],
            *([2015, plot, name, draw(900, 1500)] for plot, name in product(plots, species)),
        ],
        "traits": [
            ["species", "germination", "survival"],
            *([name, draw(0.3, 0.9), draw(0.1, 0.6)] for name in species),
        ],
        "counts": [
            ["year", "plot", "species", "individuals"],
            *([2015, plot, name, 900 * plot] for plot, name in product(plots, species)),
        ],
        "matrix": square(1),
        "effects": square(-1),
        "growth": [["species", "growth"], *([name, draw(0.8, 1.2)] for name in species)],
        "pool": [
            ["species", "growth", "capacity"],
            *([name, draw(0.8, 1.2), draw(900, 1500)] for name in species),
        ],
        "plants": [
            ["focal", "seeds", *species],
            *([name, int(draw(20, 200)), *counts(1.5)] for name in species for _ in range(12)),
        ],
        "series": [
            ["year", *species],
            *([year, *counts(12 * np.arange(1, n + 1) ** 2)] for year in range(2001, 2021)),
        ],
        "islands": [
            ["island", "area", "richness"],
            *(
                [name, 3**i + draw(0, 1), int(draw(9, 11) * 1.4**i)]
                for i, name in enumerate([*species, "Isla 1", "Isla 2", "Isla 3", "Isla 4"])
            ),
        ],
    }


def save_plainly(rows, path, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def run(command, tables, folder, save=save_plainly, *, report=False):
    """Saves the tables that `command` reads in `folder`, runs it, and gives its output folder."""
    folder.mkdir()
    paths = {name: folder / f"{name}.csv" for name in tables if f"{{{name}}}" in RUNS[command]}
    for name, path in paths.items():
        save(tables[name], path)
    words = [word.format_map(paths) for word in RUNS[command].split()]
    words += [] if report else ["--no-report"]
    done = CliRunner().invoke(app, [*words, "--out", str(folder / "out")], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return folder / "out"
