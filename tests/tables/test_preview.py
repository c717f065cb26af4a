"""A report shows the first rows of each input as they were understood."""

import re

import sympatry
from sympatry.errors import as_column
from sympatry.results.drawing.pages import _prose
from sympatry.tables import preview
from sympatry.tables.accounting import account


def test_values_and_roles_are_those_understood(read):
    table = read("when;n;remark;Poa\n2021-12;1,5;dry;3\n2022-01;NA;wet;4\n")
    table.numbers(table.find("count"), missing=True)
    table.show(["when"], "time, in days", [0.0, 31.0])
    table.numbers("Poa")
    table.use(["when", "Poa"])
    account(table)
    assert preview.unpack(table.origin["read"]) == (
        ["when", "n", "Poa", "remark"],
        ["time, in days", "count", "numbers", "left out"],
        [["2021-12 → 0", "1.5", "3", "dry"], ["2022-01 → 31", "missing", "4", "wet"]],
    )


def test_many_species_hide_no_other_role(read):
    species = [f"s{i}" for i in range(50)]
    table = read(",".join([*species, "year"]) + "\n" + "\n".join(["1," * 50 + "2001"] * 9))
    table.find("year")
    table.show(species, "species")
    record = table.origin["read"]
    headers, _, rows = preview.unpack(record)
    assert headers == ["year", *species[:8]]
    assert (len(rows), record["n_rows"], record["n_columns"]) == (6, 9, 51)


def test_the_report_shows_them_as_text_after_loading(tmp_path):
    path = tmp_path / "islands.csv"
    rows = [f"<i>{i}</i>;{4**i},5;{10 * 2**i + i % 2}" for i in range(8)]
    path.write_text("\n".join(["island;Area (ha);S", *rows]))
    fit = sympatry.fit_sar(path, models=["power"], bootstrap=0)
    sympatry.load(fit.save(tmp_path / "a", report=False)).save(tmp_path / "b")
    page = (tmp_path / "b/report.html").read_text("utf-8")
    shown = re.search(r'(?s)<table class="read">.*?</table>', page)[0]
    assert "<th>S<span>richness</span></th>" in shown
    assert "<td>&lt;i&gt;1&lt;/i&gt;</td><td>4.5</td><td>21</td>" in shown


def test_a_remedy_in_a_report_is_code_and_stays_text():
    remedy = as_column("time", "<b>")
    assert _prose(f"Use {remedy}, or {remedy}.").count("time=&lt;b&gt;") == 2
    assert "<b>" not in _prose(f"<b> {remedy}")
