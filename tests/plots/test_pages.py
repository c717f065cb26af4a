from types import SimpleNamespace

from sympatry.results.drawing.pages import render


def test_a_card_names_a_real_command_and_sets_commands_as_code(tmp_path):
    (picture := tmp_path / "figure.png").write_bytes(b"")
    finding = "<b>`x`</b> needs `sympatry fecundity --competitive`."
    card = SimpleNamespace(
        command="coexist-persistent", title="Area", picture=picture, findings=[finding], inputs=[]
    )
    render("demo.html", tmp_path / "page.html", title="Tour", cards=[card], files=[])
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<code>sympatry coexist</code>" in page and ">Area: persistent<" in page
    assert "&lt;b&gt;`x`&lt;/b&gt; needs <code>sympatry fecundity <code" in page
