import json
import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sympatry
from sympatry import InputError
from sympatry.results.manifest import checksum, seal
from toy import AWKWARD, assert_same, toy


def reloaded(result):
    with tempfile.TemporaryDirectory() as folder:
        return sympatry.load(result.save(folder, report=False))


def rewrite_manifest(folder, *, sealed, **changes):
    manifest = json.loads((folder / "run.json").read_bytes()) | changes
    if sealed:
        manifest["checksum"] = seal(manifest)
    (folder / "run.json").write_text(json.dumps(manifest))


TABLES = {
    "awkward names": pd.DataFrame({"species": [*AWKWARD, "'=1", "'", " x ", "nan", "a,b", 'q"']}),
    "empty text and missing text": pd.DataFrame({"x": ["", None, "a\nb", "c\rd", "\t"]}),
    "only missing": pd.DataFrame({"x": [np.nan, np.nan]}),
    "mixed keys": pd.DataFrame({"year": [2015, "2015", None, 1.5, True, ("a", 1)]}),
    "integer objects": pd.DataFrame({"year": pd.Series([-1, 2**70, None], dtype=object)}),
    "numbers": pd.DataFrame(
        {
            "mask": np.array([0, 2**64 - 1], np.uint64),
            "sign": np.array([-1, 1], np.int8),
            "single": np.array([0.1, 1e-30], np.float32),
            "ok": [True, False],
        }
    ),
    "nullable": pd.DataFrame(
        {
            "n": pd.array([2**62 + 1, None], "Int64"),
            "x": pd.array([0.1, None], "Float64"),
            "ok": pd.array([None, True], "boolean"),
            "name": pd.array(["NA", None], "string"),
        }
    ),
    "categories": pd.DataFrame(
        {
            "role": pd.Categorical(["NA", None], ["z", "NA", "007"], ordered=True),
            "plot": pd.Categorical([3, None]),
            "flag": pd.Categorical([True, False]),
        }
    ),
    "matrix": pd.DataFrame(np.eye(2), index=["007", "=x"], columns=["007", "=x"]),
    "named axes": pd.DataFrame([[1]], pd.Index([7], name="a"), pd.Index([2015], name="year")),
    "repeated headers": pd.DataFrame([[1, "b"]], pd.Index(["x"], name="a"), ["a", "a"]),
    "filtered rows": pd.DataFrame({"x": range(5)}).iloc[[3, 1]],
    "two keys": pd.DataFrame({"year": [1, 1], "plot": ["NA", "b"], "x": [0.5, 2]}).set_index(
        ["year", "plot"]
    ),
    "no rows": pd.DataFrame({"x": [1.0], "name": ["a"], "n": [1]}).iloc[:0],
    "no columns": pd.DataFrame(index=range(2)),
    "nothing": pd.DataFrame(),
    "series": pd.Series([0.1, 0.2], index=["NA", "b"], name="r"),
    "unnamed series": pd.Series([1, 2]),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_come_back_the_same(name):
    assert_same(reloaded(toy(extra=TABLES[name])).extra, TABLES[name])


@given(st.lists(st.tuples(st.text() | st.none(), st.floats(), st.integers(-(2**63), 2**63 - 1))))
def test_any_text_and_any_double_come_back_to_the_bit(rows):
    frame = pd.DataFrame(rows, columns=["name", "x", "n"]).astype({"x": float})
    back = reloaded(toy(extra=frame)).extra
    assert_same(back, frame)
    assert [x.hex() for x in back.x] == [x.hex() for x in frame.x]


def test_every_kind_of_field_comes_back():
    result = toy(
        settings={
            "seed": 2**63 - 1,
            "areas": (1.0, float("inf")),
            "type": "tuple",
            "by": {1: None},
        },
        inputs={"table": {"name": "é.csv", "sha256": "00"}},
        notes=("a",),
        cautions=("b",),
        extra={
            "../x": toy(extra=[toy(), float("nan")]),
            "..\\X": np.arange(6, dtype=np.uint64).reshape(2, 3),
            (2015, "a"): np.array([["NA", 1]], dtype=object),
            "text": np.array(["é", "007"]),
        },
    )
    assert_same(reloaded(result), result)


def test_what_cannot_be_stored_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(TypeError, match="cannot store a function"):
        toy(extra=lambda: 0).save(tmp_path / "out")
    assert not any(tmp_path.iterdir())


def test_tables_are_plain_csv_that_a_spreadsheet_will_not_run(tmp_path):
    toy(["=1+1", "+x", "@y", "NA"]).save(tmp_path, report=False)
    lines = (tmp_path / "counts.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines == ["species,n", "'=1+1,0", "'+x,1", "'@y,2", "NA,3"]
    assert pd.read_csv(tmp_path / "sums.csv").to_dict("list") == {"rows": [4]}


def test_run_json_is_strict_json_that_records_the_run(tmp_path):
    inputs = {"table": {"name": "t.csv", "sha256": "ab"}}
    toy(settings={"seed": np.int64(5), "time": np.inf}, inputs=inputs).save(tmp_path, report=False)
    run = json.loads((tmp_path / "run.json").read_bytes(), parse_constant=pytest.fail)
    assert (run["version"], run["format"], run["seed"]) == (sympatry.__version__, 1, 5)
    assert run["settings"] == {"seed": 5, "time": "inf"}
    assert run["inputs"] == inputs
    assert run["files"]["counts.csv"] == checksum(tmp_path / "counts.csv")


@pytest.fixture
def saved(tmp_path):
    return toy(extra=np.ones(2)).save(tmp_path / "out", report=False)


@pytest.mark.parametrize("name", ["counts.csv", "extra.npy", "layout.json", "run.json"])
def test_a_missing_or_damaged_file_is_named(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:-9])
    with pytest.raises(InputError, match=f"{name} .*damaged"):
        sympatry.load(saved)
    (saved / name).unlink()
    with pytest.raises(InputError, match=name):
        sympatry.load(saved)


def test_edited_settings_are_noticed(saved):
    rewrite_manifest(saved, sealed=False, seed=2)
    with pytest.raises(InputError, match="edited"):
        sympatry.load(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    rewrite_manifest(saved, sealed=True, format=2, version="9.0")
    with pytest.raises(InputError, match=r"newer sympatry \(9.0\).*Upgrade"):
        sympatry.load(saved)
    with pytest.raises(InputError, match="newer sympatry"):
        toy().save(saved)


def test_an_unknown_result_asks_for_an_upgrade(saved):
    layout = saved / "layout.json"
    layout.write_text(layout.read_text().replace("toy.Toy", "rivers.Flow"))
    files = json.loads((saved / "run.json").read_bytes())["files"]
    rewrite_manifest(saved, sealed=True, files=files | {"layout.json": checksum(layout)})
    with pytest.raises(InputError, match=r"no result called 'rivers\.Flow'"):
        sympatry.load(saved)


def test_a_moved_folder_loads_without_its_figures_and_derived_tables(tmp_path):
    moved = toy().save(tmp_path / "a").rename(tmp_path / "b")
    for name in ["report.html", "figures/counts.png", "sums.csv"]:
        (moved / name).unlink()
    assert_same(sympatry.load(moved / "run.json"), toy())


def test_a_dict_of_single_precision_arrays_is_stored_compactly_and_exactly(tmp_path):
    values = np.random.default_rng(1).normal(size=(200, 500)).astype(np.float32)
    values[0, :4] = np.nan, -0.0, np.inf, 1e-45
    posterior = {"alpha": values, "Alpha": values.T, "λ": values[::2], "μ": values[:0]}
    folder = toy(extra=posterior).save(tmp_path, report=False)
    back = sympatry.load(folder).extra
    assert_same(back, posterior)
    assert back["alpha"].tobytes() == values.tobytes()
    stored = sum(path.stat().st_size for path in folder.rglob("*.*"))
    assert stored < sum(array.nbytes for array in posterior.values()) + 5000
