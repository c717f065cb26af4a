import pytest
from typer.testing import CliRunner

import sympatry
from sympatry.cli import app
from sympatry.community.example import example

FILES = {
    "A.csv": 'species,"Poa, tall",NA,007\n"Poa, tall",1,.5,.25\nNA,.5,1,.5\n007,.25,.5,1\n',
    "r.csv": 'species,growth\n007,1\nNA,1.1\n"Poa, tall",1\n',
    "alpha.csv": "year,focal,neighbour,alpha\n1,a,a,1\n1,b,b,1\n2,a,a,1\n2,b,b,1\n2,a,b,3\n",
    "lambda.csv": "year,species,lambda\n1,a,5\n1,b,5\n2,a,5\n2,b,5\n",
    "traits.csv": "species,germination,survival\na,1,0\nb,1,0\n",
}
TABLES = ["--alpha", "alpha.csv", "--lambda", "lambda.csv", "--traits", "traits.csv"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda *arguments: CliRunner().invoke(app, list(arguments))


def test_domain_of_chosen_species(run, tmp_path):
    assert run("domain", "A.csv", "--species", "Poa, tall", "--species", "007,NA").exit_code == 0
    domain = sympatry.load("sympatry-domain")
    assert list(domain.species["species"]) == ["Poa, tall", "007", "NA"]
    assert domain.omega == sympatry.feasibility_domain("A.csv").omega
    for name in ("summary.csv", "pairs.csv", "report.html", "figures/triangle.png"):
        assert (tmp_path / "sympatry-domain" / name).is_file()


def test_invasion_of_a_matrix(run):
    assert "is permanent" in run("invasion", "A.csv", "--growth", "r.csv").output
    assert len(sympatry.load("sympatry-invasion").nodes) == 8


def test_invasion_of_one_year_records_where_it_came_from(run):
    assert run("invasion", *TABLES, "--year", "2").exit_code == 0
    graph = sympatry.load("sympatry-invasion")
    assert (graph.verdict, graph.settings["year"]) == ("unknown", 2)
    assert "would be “not permanent”" in graph.reason
    assert {source["name"] for source in graph.inputs.values()} == set(TABLES[1::2])
    assert "Never measured: 1 of these 4 α" in " ".join(graph.cautions)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["domain"], "Give a MATRIX"),
        (["domain", *TABLES[:2]], "missing: --lambda"),
        (["domain", "A.csv", "--year", "2"], "no year column"),
        (["domain", "A.csv", "--published"], "does not go with --published"),
        (["domain", *TABLES, "--growth", "r.csv"], "Leave out --growth"),
        (["domain", *TABLES], "--year"),
        (["domain", "A.csv", "--species", "Poa"], 'no species "Poa"'),
        (["domain", "absent.csv"], "absent.csv"),
        (["invasion", "A.csv"], "--growth"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(run, tmp_path, arguments, message):
    outcome = run(*arguments)
    assert outcome.exit_code == 2
    assert message in outcome.output
    assert not list(tmp_path.glob("sympatry-*"))


def test_the_demo_analyses_one_matrix_three_ways(tmp_path):
    results = example(tmp_path)
    assert len(results["invasion"].nodes) == results["census"].n_feasible + 1
    assert results["domain"].feasible
    assert {path.name for path in tmp_path.iterdir()} == {
        "simulated_matrix.csv",
        "simulated_growth.csv",
        "simulated_pool.csv",
    }
