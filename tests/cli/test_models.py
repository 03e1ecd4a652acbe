from ccmlbp_linopy.cli.main import main


def test_lists_the_models_before_their_parts(capsys):
    assert main(["models"]) == 0
    models, parts = capsys.readouterr().out.split("Parts of")
    assert all(f"\n  {name} " in models for name in ("auto", "standard", "flow", "tight", "arcflow"))
    assert "\n  classes " in parts


def test_typesets_an_own_spec_with_its_text_made_harmless(tmp_path, capsys):
    path = tmp_path / "mine.yaml"
    path.write_text('description: "red \\e[31m"\ninclude: [standard]')
    assert main(["models", str(path)]) == 0
    page = capsys.readouterr().out
    assert page.startswith("# mine") and r"\sum_{j} x_{k,i,j} = 1" in page
    assert "\x1b" not in page


def test_an_unknown_model_is_a_usage_error(capsys):
    assert main(["models", "tigth"]) == 2
    assert "did you mean 'tight'?" in capsys.readouterr().err
