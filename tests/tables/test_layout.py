"""Separators, titles, footers and ragged rows."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from sympatry import InputError
from sympatry.tables import decoded_as, read_table

CLEAN = "species,year,lambda\nPoa annua,2015,1.5\nSédum,2016,20.25\nNA,2016,3\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACES = 'species year lambda\n"Poa annua" 2015 1.5\nSédum 2016 20.25\nNA 2016 3\n'

FORMS = {
    "clean": CLEAN,
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": SPACES,
    "spaces and decimal commas": SPACES.replace(".", ","),
    "spaces and tabs": SPACES.replace(" 20", " \t 20"),
    "aligned": "species    year  lambda\nPoa annua  2015     1.5\nSédum      2016   20.25\n"
    "NA         2016       3\n",
    "aligned with tabs": "species\t\tyear\tlambda\nPoa annua\t2015\t1.5\nSédum\t\t2016\t20.25\n"
    "NA\t\t2016\t3\n",
    "sep line": "sep=;\n" + SEMICOLONS,
    "padded": CLEAN.replace(",", " ,  "),
    "padded quotes": CLEAN.replace("Poa annua", ' "Poa annua" '),
    "no-break space": CLEAN.replace("Poa annua", "Poa\u00a0annua\u200b"),
    "NFD": CLEAN.replace("é", "e\u0301"),
    "line break in a name": CLEAN.replace("Poa annua", '"Poa\nannua"'),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": HEADER + BODY.replace("\n", ",\n"),
    "trailing separator in the header": HEADER.replace("\n", ",\n") + BODY,
    "empty rows and columns": ",,,,\n" + "".join(f",{r}\n  \n" for r in CLEAN.splitlines()),
    "title": "Fecundity of annual plants\n" + CLEAN,
    "title with commas": "Doñana, Spain, 2015\nPlots 1, 2, 3\n" + SEMICOLONS,
    "padded title": "Table 1,,\n,,\n" + CLEAN,
    "title above spaces": "Annual plants, Spain\n" + SPACES,
    "export details": "Site,Caracoles\nYear,2015\nRows,3\n\n" + CLEAN,
    "long preamble": "".join(f"Remark number {i}\n" for i in range(60)) + CLEAN,
    "group names": "Plant,Measured,Measured\n" + CLEAN,
    "units row": HEADER + ",(yr),seeds/plant\n" + BODY,
    "rule below the header": HEADER + "---,-,-\n" + BODY,
    "units in headers": "Species,YEAR,Lambda (seeds)\n" + BODY,
    "comments": "# by A, B, C, D\n" + HEADER + ROWS[0] + "# a wet year\n" + ROWS[1] + ROWS[2],
    "NumPy's header": "# " + CLEAN,
    "NumPy's header with spaces": "# " + SPACES,
    "footer": CLEAN + "\nCollected by the authors\n",
    "footer with commas": CLEAN + "Source: Preston, 1962, table 2, page 3\n",
    "footer below spaces": SPACES + "\nCollected in 2015 by the authors\n",
    "total": CLEAN + "Total,,24.75\n",
    "mean": CLEAN + "Mean,,8.25\n",
    "rounded mean, then total": CLEAN + "Mean,,8.2\nTotal,,24.75\n",
    "subtotals": HEADER + ROWS[0] + "Total,,1.5\n" + ROWS[1] + ROWS[2] + "Total,,23.25\n",
    "text formula": CLEAN.replace("NA", '="NA"'),
    "header repeated": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "code fence": "```csv\n" + CLEAN + "```\n",
    "remarks left off": "species,year,lambda,notes\n" + BODY.replace("1.5", "1.5,dry; late"),
    "write.csv": '"",' + HEADER + "".join(f'"{i}",{r}' for i, r in enumerate(ROWS, 1)),
    "write.table": HEADER.replace(",", " ")
    + "".join(f'"{i}" {r}\n' for i, r in enumerate(SPACES.splitlines()[1:], 1)),
    "write.table with commas": HEADER + "".join(f'"{i}",{r}' for i, r in enumerate(ROWS, 1)),
    "species as row names": "year;lambda\n" + SEMICOLONS.split("\n", 1)[1],
    "pandas twice": ",Unnamed: 0," + HEADER + "".join(f"{i},{i},{r}" for i, r in enumerate(ROWS)),
    "R twice": ",X," + HEADER + "".join(f"{i},{i},{r}" for i, r in enumerate(ROWS, 1)),
    "years with a point": CLEAN.replace("2015", "2015.0").replace("2016", "2016.0"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(read, form):
    table = read(FORMS[form])
    assert list(table.labels(table.find("species"))) == ["Poa annua", "Sédum", "NA"]
    assert table.keys(table.find("year")).tolist() == [2015, 2016, 2016]
    assert table.numbers(table.find("lambda")).tolist() == [1.5, 20.25, 3]
    assert table.rest() in ([], ["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "Site,Caracoles\nYear,2015\n\nspecies,lambda\nA,1\nB,2\n",
        "Species list\nspecies,lambda\nA,1\nB,2\n",
        "Some plants\nspecies lambda\nA 1\nB 2\n",
        ",Measured\nspecies,lambda\nA,1\nB,2\n",
        "species,lambda\nA,1\nB,2\n\nExported,2024-01-31\n",
    ],
)
def test_text_around_a_table_of_two_columns(read, text):
    table = read(text)
    assert table.headers == ["species", "lambda"]
    assert table.numbers("lambda").tolist() == [1, 2]


@pytest.mark.parametrize(
    "title", ["", "Counts\n", "Counts,,\n\n", "Site,Caracoles\n\n", ",Year,\n"]
)
def test_years_can_be_headers(read, title):
    table = read(title + "species,2015,2016\nA,1,2\nB,3,4\n")
    assert table.headers == ["species", "2015", "2016"]
    assert len(table) == 2


def test_sparse_counts_keep_every_row(read):
    table = read("year,A,B,C,D\n2015,,,,\n2016,1,,,\n2017,,2,,\n2018,,,,\n")
    assert table.headers == ["year", "A", "B", "C", "D"]
    assert table.keys("year").tolist() == [2015, 2016, 2017, 2018]


def test_one_column_of_decimal_commas(read):
    assert read("lambda\n1,5\n2,25\n").numbers("lambda").tolist() == [1.5, 2.25]


def test_one_column_with_a_footer(read):
    assert read("area\n1\n2\nSource: us\n").numbers("area").tolist() == [1, 2]
    with pytest.raises(InputError, match="row 4"):
        read("area\n1\n2\n3 ha\n").numbers("area")


def test_rows_left_out_are_named(read):
    notes = " ".join(read("Title\n\n" + CLEAN + "Total,,24.75\nSource: us\n").notes)
    assert 'row 1 above the header: "Title"' in notes
    assert "row 7 as totals" in notes
    assert "row 8 as a footer" in notes


@pytest.mark.parametrize("name", ["MEAN", "Sum", "All", '"#1"', "* Poa sp", "Created pond"])
def test_a_last_species_is_not_taken_for_a_summary(read, name):
    assert len(read(f"{CLEAN}{name},2016,7\n")) == 4


def test_unlabelled_sums_are_not_an_island(read):
    text = "island,area,richness\nA,1,5\nB,2,7\n"
    assert len(read(text + ",3,12\n")) == 2
    assert len(read(text + ",3,9\n")) == 3


def test_a_hash_may_head_a_column(read):
    assert read("#,area,n\n1,5,7\n2,6,8\n").headers == ["#", "area", "n"]


def test_plots_may_all_begin_with_a_hash(read):
    assert list(read("plot,n\n#1,5\n#2,6\n").keys("plot")) == ["#1", "#2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "Poa,2016,1,5\n", "row 5: it has 4 cells, but the header has 3.*decimal comma"),
        ("species,lambda\nA,1,5\nB,2,5\n", "row 2: it has 3 cells"),
        ("area,richness\n1,5,10\n2,5,12\n", "row 2: it has 3 cells"),
        ("species,lambda,notes\nA,1,\nB,2,5,\nC,3,\n", "row 3: it has 4 cells"),
        ("species lambda\nPoa annua 1\nBeta maritima 2\n", "row 2: it has 3 cells.*space"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "row 3: it has 2 cells.*NA"),
        (HEADER + "Poa,1.5\n" + BODY, "row 2: it has 2 cells"),
        (CLEAN + "Poa,20", "row 5: .*cut short"),
        (CLEAN + "Po", "row 5: .*cut short"),
        ("year,plot,n\n2015,1,2\n2016,1,2\n20", "row 4: .*cut short"),
        (CLEAN + '"Poa,2016,1\n', "row 5: a quotation begins and never ends"),
        (HEADER + '"A,1,2\nB,1,2\n"C",1,2\nD,1,2\n', "row 2: .*rows down to 4"),
        pytest.param(HEADER + '"' + BODY * 5000, "row 2: a cell runs on", id="long quotation"),
        (CLEAN + "#Poa,2016,1\n", "row 5: it begins with #"),
        ("cut,n\nnone,1\ntotal,2\ntotal,3\n", 'row 3: several rows begin with "total"'),
        ("1,2\n3,4\n", "row 1: .*no header"),
        (HEADER, "row 1: there are no rows of data"),
        ("", "it is empty"),
        (" \n,,\n", "it is empty"),
    ],
)
def test_damage_is_refused_with_its_row(read, text, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (CLEAN + "Poa,2016,\n", 5),
        (CLEAN + "Poa,,\n", 5),
        (CLEAN + "\nPoa,,\n", 6),
        ("species,lambda\nA,1\nB,2\n\nC,\n", 5),
        ("species,lambda\nA,unknown\nB,2\nC,3\n", 2),
        ("species,lambda\nA,\nB,2\nC,3\n", 2),
        ("species,lambda\nA,x\n\nB,y\nC,3\n", 2),
        ("area,lambda\n1,2\n3,4\nfive,six\n", 4),
        ("species,lambda\nA,1\nB,2\n\nspecies,growth\nA,1\nB,2\n", 5),
        ('sep=;\r\nTitle\r\n\r\nspecies;lambda\r\n"two\r\nlines";1\r\n\r\nB;x\r\nC;2\r\n', 8),
        pytest.param(HEADER + '"a\nb",1,2\n' + BODY * 400 + "A,1,x\n", 1204, id="later chunk"),
    ],
)
def test_a_faulty_row_is_never_dropped(read, text, row):
    with pytest.raises(InputError, match=rf'row {row}, column "lambda"'):
        read(text).numbers("lambda")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Осока", "cp1251"), ("苔草属", "gbk"), ("スゲ", "cp932")],
)
def test_other_code_pages_are_not_read_as_western(read, name, encoding):
    content = f"species,n\nA,1\n{name},2\n".encode(encoding)
    with pytest.raises(InputError, match=rf'row 3: .*--encoding.*"{name}" in {encoding}'):
        read(content)
    with decoded_as(encoding):
        assert read(content).labels("species")[1] == name
        assert read(content.decode(encoding)).labels("species")[1] == name


@pytest.mark.parametrize(
    "name", ["Œillet d’Inde", "Área (km²)", "Größe", "Mentha×piperita", "Ação"]
)
def test_western_names_are_read_from_windows_1252(read, name):
    table = read(f"species,n\n{name},2\n".encode("cp1252"))
    assert list(table.labels("species")) == [name]
    assert "Windows-1252" in table.notes[0]
    assert not table.cautions


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "mac_roman") for name in ("Sédum à fleurs", "Göteborg", "María", "Perú", "Åland")),
        ("Dvořák", "cp1250"),
        ("Świnoujście", "cp1250"),
        ("Sédum España", "cp850"),
        ("north–south", "cp1252"),
    ],
)
def test_a_doubtful_encoding_gives_the_names_and_shows_them(read, name, encoding):
    table = read(f"species,n\n{name},2\n".encode(encoding))
    assert list(table.labels("species")) == [name]
    [caution] = table.cautions
    assert name.split()[0] in caution
    assert "--encoding" in caution


def test_the_case_of_mac_roman(cases):
    path = cases / "mac_roman.csv"
    assert list(read_table(path, what="it").labels("island")[:2]) == ["Española", "Pinzón"]
    with decoded_as("cp1252"), ThreadPoolExecutor(1) as other_thread:
        table = read_table(path, what="it")
        assert (table.labels("island")[0], table.cautions) == ("Espa–ola", [])
        assert other_thread.submit(read_table, path, what="it").result().cautions
    assert read_table(path, what="it").cautions
    with decoded_as("utf-8"), pytest.raises(InputError, match="row 2: the text is not in utf-8"):
        read_table(path, what="it")
    with pytest.raises(InputError, match='no encoding "klingon"'), decoded_as("klingon"):
        pass


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode() + b"C\xe9leri,1,2\n", "row 5: the text is partly UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)) * 4, "a binary file"),
        (b"\0" * 500, "a binary file"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (b"%PDF-1.7", "a PDF"),
        (b"<!DOCTYPE html>\n<p>Not found", "a web page"),
        (b'[{"area": 1}]', "JSON"),
    ],
)
def test_what_is_not_a_table_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_paths_that_are_not_files(tmp_path):
    for source, message in [
        (tmp_path, "a folder.*the α table"),
        (tmp_path / "none.csv", "no such file.*the α table"),
        ("x" * 5000, "cannot be opened|no such file"),
        ([1, 2], "not as list"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source, what="the α table")


def test_every_real_series_has_the_rows_and_columns_of_its_lines(data):
    paths = sorted((data / "timeseries").glob("*.txt"))
    assert paths
    for path in paths:
        header, *rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        table = read_table(path, what="counts")
        assert (table.headers, len(table)) == ([h.strip('"') for h in header], len(rows))
        assert table.numbers(table.headers[-1]).tolist() == [float(row[-1]) for row in rows]
        assert not table.notes
