"""What is written, by us or in any dialect, reads back the same."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sympatry import InputError
from sympatry.tables import natural_key, read_table, safe_filename, unescape_formula, write_csv
from sympatry.tables.formats.delimited import read_delimited
from sympatry.tables.formats.regular import read_regular
from sympatry.tables.matrix import matrix_in
from sympatry.tables.names import escape_formula, tidy

AWKWARD = [
    *("NA", "007", "=1+1", "'=1", "Sédum à fleurs", "<b>x</b>", "$a_b$", "../x", "+1", "-1"),
    *("@a", "-x", "#1", 'say "a"', "a,b", "a;b", "1,5", "nan", "'", "a|b", "1e5"),
]
CELLS = ["", " ", "1", "NA", " é ", '"x"', ' "x" ', '"x""y"', 'x"y', '"x"y', '"x,y"', '"x\ny"']
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=8).map(tidy).filter(bool)
doubles = st.floats(allow_nan=False, allow_infinity=False)
EXAMPLES = settings(max_examples=80)


def bits(values):
    return np.asarray(values, np.float64).view(np.int64).tolist()


@EXAMPLES
@given(st.lists(st.tuples(names, doubles), min_size=1, max_size=6))
def test_our_own_files(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=["species", "x"])
    write_csv(frame, tmp_path / "t.csv")
    table = read_table(tmp_path / "t.csv", what="it")
    assert list(table.labels("species")) == list(frame["species"])
    assert bits(table.numbers("x")) == bits(frame["x"])
    plain = pd.read_csv(tmp_path / "t.csv", converters={"x": float})
    assert bits(plain["x"]) == bits(frame["x"])


@EXAMPLES
@given(st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=4, unique=True))
def test_our_own_matrices(tmp_path, species):
    matrix = pd.DataFrame(np.eye(len(species)) / 3, species, species)
    write_csv(matrix.reset_index(names="species"), tmp_path / "t.csv")
    pd.testing.assert_frame_equal(matrix_in(read_table(tmp_path / "t.csv", what="it")), matrix)


@settings(max_examples=200)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from([n for n in AWKWARD if n not in ("'=1", "#1")]),
            st.integers(1900, 2100),
            doubles | st.integers(-9999, 9999).map(lambda n: n / 1000),
        ),
        min_size=1,
        max_size=6,
    ),
    order=st.permutations(range(3)),
    separator=st.sampled_from(",;\t |"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    above=st.sampled_from([[], [["Seeds per plant"]], [["Spain, 2015; wet"], []], [["# note"]]]),
    row_names=st.booleans(),
)
def test_dialects(
    save, rows, order, separator, mark, quoting, line_end, encoding, above, row_names
):
    cells = [
        ("Species", "Year", "Lambda"),
        *((s, y, repr(x).replace(".", mark)) for s, y, x in rows),
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows(above)
    writer.writerows([i or ""] * row_names + [row[j] for j in order] for i, row in enumerate(cells))
    table = read_table(save(text.getvalue().encode(encoding)), what="it")
    species, years, values = zip(*rows, strict=True)
    assert tuple(table.labels(table.find("species"))) == species
    assert tuple(table.keys(table.find("year"))) == years
    try:
        assert bits(table.numbers(table.find("lambda"))) == bits(values)
    except InputError as error:
        assert "does not settle" in str(error)
        # A number written without a mark, such as 1e-05, settles nothing.
        marked = [x for x in values if "." in repr(x)]
        assert all(abs(x) >= 1 and repr(x)[-4:-3] == "." for x in marked) or "1,5" in species


@EXAMPLES
@given(st.text(st.sampled_from('ab12,;\t "\n\r#.-é\0'), max_size=40) | st.binary(max_size=40))
def test_any_content_is_read_or_refused(save, content):
    try:
        table = read_table(save(content), what="it")
        assert all(len(table.labels(h, missing=True)) == len(table) for h in table.headers)
    except InputError as error:
        assert "t.csv" in str(error)


@settings(max_examples=150)
@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), min_size=2, max_size=3))
@example([["a", "b"], ["1", '"x"']])
@example([["a", "b", "c"], ["1", '"x,y"']])
def test_the_parser_for_big_files_agrees_with_the_general_one(rows):
    data = "".join(",".join(row) + "\n" for row in rows).encode()
    if fast := read_regular(data, ",", "t"):
        general = read_delimited(b"sep=,\n" + data, "t")
        assert fast.pool[fast.codes].tolist() == general.pool[general.codes[1:]].tolist()
        assert fast.widths.tolist() == general.widths[1:].tolist()
    else:
        assert b'"x,y"' in data or len({len(row) for row in rows}) > 1 or b"\ny" in data


def test_a_big_file_names_the_row_of_its_fault(read):
    table = read("species;x\n" + '"Poa";0,5\n' * 30_000 + "Poa;0,5x\n")
    with pytest.raises(InputError, match="row 30002"):
        table.numbers("x")


def test_the_written_form(tmp_path):
    frame = pd.DataFrame(
        {
            "=name": ["=1+1", "a\rb", None],
            "x": [-0.1, np.nan, 1e-300],
            "n": pd.array([-1, None, 3], dtype="Int64"),
            "ok": [True, False, True],
        }
    )
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == (
        b"'=name,x,n,ok\n'=1+1,-0.1,-1,TRUE\n\"a\rb\",,,FALSE\n,1e-300,3,TRUE\n"
    )


def test_accents_are_marked_as_utf8_for_excel(tmp_path):
    write_csv(pd.DataFrame({"species": ["Sédum"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(tmp_path / "t.csv").to_dict("list") == {"species": ["Sédum"]}


@EXAMPLES
@given(st.text(st.sampled_from("'=+-@ \t\r1a"), max_size=5))
def test_escaping_is_safe_and_can_be_undone(text):
    escaped = escape_formula(text)
    assert unescape_formula(escaped) == text
    assert not escaped.lstrip().startswith(tuple("=+-@")) or float(escaped) < 0


@given(st.lists(st.text() | st.sampled_from([*AWKWARD, "a/b", "a:b", "..", "CON"]), unique=True))
def test_file_names_are_distinct_and_stay_in_their_folder(texts):
    files = [safe_filename(text) for text in texts]
    assert len(set(files)) == len(texts)
    for file in files:
        assert 0 < len(file.encode()) < 100
        assert not set(file) & set('/\\:*?"<>|.\0')
        assert file != "CON"


@pytest.mark.parametrize("names", [["p1", "P2", "p10"], [-2, -1, 2, 10, "a"], ["1a", "1b", "10"]])
def test_natural_order(names):
    assert sorted(names[1:] + names[:1], key=natural_key) == names
