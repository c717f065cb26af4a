"""A remedy is worded for the command and for Python, and can be recovered and followed."""

import pickle
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sympatry import fit_sar
from sympatry.errors import InputError, Remedy, as_column, for_command, remedies_in
from sympatry.results.cautions import grave


@pytest.mark.parametrize(
    ("remedy", "command", "python"),
    [
        (as_column("time", "day (d)"), '--column "time=day (d)"', 'columns={"time": "day (d)"}'),
        (as_column("time"), "--column time=HEADER", 'columns={"time": "HEADER"}'),
        (as_column("site", "$x"), "--column 'site=$x'", 'columns={"site": "$x"}'),
        (Remedy(drivers=["a", "b c"]), '--driver a --driver "b c"', 'drivers=["a", "b c"]'),
        (Remedy(communities=False), "--no-communities", "communities=False"),
        (Remedy(max_size=np.int64(3)), "--max-size 3", "max_size=3"),
        (Remedy(tolerance=1e-12), "--tolerance 1e-12", "tolerance=1e-12"),
        (Remedy(species=...), "--species", "species=..."),
    ],
)
def test_wording(remedy, command, python):
    message = f"Use {remedy}, if you like (or not)."
    assert message == f"Use {command} (in Python, {python}), if you like (or not)."
    assert for_command(message) == f"Use {command}, if you like (or not)."
    assert remedies_in(message) == [remedy]
    assert remedy.is_complete == ("HEADER" not in command and "..." not in python)


@given(st.text(st.sampled_from("ab é)(\"'\\$`,={}#😀"), min_size=1))
def test_any_header_survives_the_wording(header):
    first, second = as_column("time", header), Remedy(species=[header])
    error = pickle.loads(pickle.dumps(InputError(grave(f"x.csv: use {first}, or {second}."))))
    assert error.remedies == [first, second]
    assert shlex.split(first.for_command()) == ["--column", f"time={header}"]


def test_prose_is_no_remedy():
    assert remedies_in("Use --rule any (in Python, rule=), or that (in Python, too).") == []


def test_a_remedy_is_followed(attempt, tmp_path):
    path = tmp_path / "islands.csv"
    rows = [f"{4**i},{3 * 4**i},{10 * 2**i + i % 2}" for i in range(8)]
    path.write_text("\n".join(["area_km2,area_ha,richness", *rows]))
    run = attempt("sar", fit_sar, path, models=["power"], bootstrap=0)
    fit = run.follow(run.refusal()).result()
    assert '"area_km2" as area' in fit.notes[0]
