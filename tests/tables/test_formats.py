"""R's files, compressed files, Parquet and polars."""

import bz2
import gzip
import lzma
import struct
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import rdata

from sympatry import InputError
from sympatry.tables import SOURCE_TYPES, read_table
from sympatry.tables.formats import columnar, compressed
from sympatry.tables.matrix import matrix_in
from sympatry.tables.parameters import growth_in

FRAME = pd.DataFrame({"species": ["Sédum", "NA"], "year": [2015, 2016], "lambda": [1.5, np.nan]})
CSV = FRAME.to_csv(index=False).encode()


def check(source):
    table = read_table(source, what="it")
    assert list(table.labels("species")) == ["Sédum", "NA"]
    assert table.keys("year").tolist() == [2015, 2016]
    np.testing.assert_array_equal(table.numbers("lambda", missing=True), [1.5, np.nan])
    assert table.unaccounted() == list(FRAME)
    return table


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files(save, packer, monkeypatch):
    check(save(packer.compress(CSV)))
    with pytest.raises(InputError, match="cut short"):
        read_table(save(packer.compress(CSV)[:-9]), what="it")
    monkeypatch.setattr(compressed, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_table(save(packer.compress(bytes(1_100_000))), what="it")


def test_zip_archives(tmp_path):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data/a.csv", CSV)
        archive.writestr("__MACOSX/data/._a.csv", "")
    check(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.csv", "a,b\n1,2\n")
    check(f"{path}#a.csv")
    with pytest.raises(InputError, match=r'holds "data/a.csv", "b.csv".*a.zip#data/a.csv'):
        read_table(path, what="it")


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_parquet_and_feather(tmp_path, monkeypatch, library, write):
    getattr(FRAME, write)(path := tmp_path / "t")
    monkeypatch.setattr(columnar, "find_spec", lambda name: name == library)
    check(path)
    monkeypatch.setattr(columnar, "find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_table(path, what="it")


def test_polars():
    frame = pl.DataFrame(FRAME.to_dict("list")).fill_nan(None)
    check(frame.with_columns(pl.col("species").cast(pl.Categorical)))
    check(frame.lazy())
    assert isinstance(frame, SOURCE_TYPES)
    assert not isinstance(FRAME["year"], SOURCE_TYPES)


def test_an_unnamed_index_of_dates_is_the_date(read):
    frame = pd.DataFrame({"a": [1, 2]}, pd.to_datetime(["2001-06-03", "2002-06-04"]))
    for table in (read_table(frame, what="it"), read(frame.to_csv())):
        assert list(table.labels("date")) == ["2001-06-03", "2002-06-04"]


@pytest.mark.parametrize("file_format", ["xdr", "ascii"])
@pytest.mark.parametrize(("version", "compression"), [(2, "xz"), (3, "gzip"), (3, None)])
def test_r_data_frames(tmp_path, file_format, version, compression):
    options = {"file_format": file_format, "format_version": version, "compression": compression}
    frame = FRAME.astype({"species": "category"})
    rdata.write_rds(tmp_path / "t.rds", frame, **options)
    rdata.write_rda(tmp_path / "t.RData", {"n": 3, "plants": frame}, **options)
    check(tmp_path / "t.rds")
    assert check(tmp_path / "t.RData").origin["sheet"] == "plants"


def test_an_object_is_chosen_by_name(tmp_path):
    path, plants = tmp_path / "t.RData", FRAME.astype({"species": "category"})
    rdata.write_rda(path, {"other": FRAME[["year"]], "fit": {"plants": plants}})
    for name in ("fit$plants", "fit/plants", "plants"):
        check(f"{path}#{name}")
    with pytest.raises(InputError, match=r'several tables: "other", "fit\$plants".*t.RData#other'):
        read_table(path, what="it")
    with pytest.raises(InputError, match='no table "x"'):
        read_table(f"{path}#x", what="it")
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes())[:-40]))
    with pytest.raises(InputError, match="cannot be read as R data"):
        read_table(path, what="it")


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(text):
    return ints(9, -1) if text is None else ints(0x8009, len(text.encode())) + text.encode()


def r(values, **attributes):
    """A vector as R serialises it, for the classes that rdata cannot write."""
    kind, pack = {
        int: (13, ints),
        float: (14, lambda value: struct.pack(">d", value)),
        str: (16, string),
        bytes: (19, bytes),
    }[type(values[0])]
    pairs = [ints(0x402, 1) + string(k.rstrip("_")) + r(v) for k, v in attributes.items()]
    head = ints(kind | 0x200 * bool(pairs), len(values))
    return b"".join([head, *map(pack, values), *pairs, ints(254) * bool(pairs)])


@pytest.fixture
def rds(save):
    return lambda content: save(b"X\n" + ints(2, 0x40300, 0x20300) + content, "t.rds")


def test_r_factors_dates_and_missing_values(rds):
    na = -(2**31)
    columns = {
        "site": r([2, na, 1], levels=["north", "south"], class_=["factor"]),
        "day": r([0.0, 365.0, np.nan], class_=["Date"]),
        "time": r([-3600.0, 0.0, 0.0], class_=["POSIXct", "POSIXt"], tzone=["Etc/GMT-1"]),
        "n": r([1, na, 3]),
        "name": r(["a", None, "NA"]),
    }
    shape = {"class_": ["tbl_df", "tbl", "data.frame"], "row.names": [na, -3]}
    table = read_table(rds(r(list(columns.values()), names=list(columns), **shape)), what="it")
    assert {h: list(table.labels(h, missing=True)) for h in table.headers} == {
        "site": ["south", "", "north"],
        "day": ["1970-01-01", "1971-01-01", ""],
        "time": ["1970-01-01", "1970-01-01 01:00:00", "1970-01-01 01:00:00"],
        "n": ["1", "", "3"],
        "name": ["a", "", "NA"],
    }
    with pytest.raises(InputError, match='row 2, column "n"'):
        table.numbers("n")


@pytest.mark.parametrize(
    ("dimnames", "species"),
    [
        ([r(["A", "B"]), r(["A", "B"])], ["A", "B"]),
        ([ints(254), r(["B", "A"])], ["B", "A"]),
        ([r(["B", "A"]), ints(254)], ["B", "A"]),
        (None, ["V1", "V2"]),
    ],
)
def test_r_matrices(rds, dimnames, species):
    names = {"dimnames": dimnames} if dimnames else {}
    matrix = matrix_in(read_table(rds(r([1.0, 3.0, 2.0, 4.0], dim=[2, 2], **names)), what="α"))
    assert list(matrix.index) == species
    assert matrix.to_numpy().tolist() == [[1, 2], [3, 4]]


def test_r_vectors_and_arrays(rds):
    growth = growth_in(read_table(rds(r([1.5, 2.0], names=["A", "B"])), what="r"))
    assert growth.to_dict() == {"A": 1.5, "B": 2}
    with pytest.raises(InputError, match="3 dimensions"):
        read_table(rds(r([1.0] * 8, dim=[2, 2, 2])), what="it")


def test_files_that_r_itself_wrote():
    """rdata ships these."""
    table = read_table(rdata.TESTDATA_PATH / "test_dataframe.rda", what="it")
    assert list(table.labels("class")) == ["a", "b", "b"]
    assert table.numbers("value").tolist() == [1, 2, 3]


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_a_columnar_file_is_measured_before_it_is_loaded(tmp_path, monkeypatch, library, write):
    getattr(FRAME, write)(path := tmp_path / "t")
    monkeypatch.setattr(columnar, "find_spec", lambda name: name == library)
    monkeypatch.setattr(columnar, "check_size", partial(columnar.check_size, limit=5))
    for module, names in (
        (pd, ["read_parquet", "read_feather"]),
        (pl, ["read_parquet", "read_ipc"]),
    ):
        for name in names:
            monkeypatch.setattr(module, name, lambda *_: pytest.fail("it was loaded"))
    with pytest.raises(InputError, match="2 rows by 3 columns"):
        read_table(path, what="it")
