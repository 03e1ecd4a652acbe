from pathlib import Path

import pytest

from ccmlbp_linopy.modelling.language.latex import Notation
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec
from ccmlbp_linopy.modelling.language.typeset import typeset, typeset_built_in


@pytest.mark.parametrize(
    ("expression", "latex"),
    [
        (
            "sum(size * x, over=item) <= capacity * y",
            r"\sum_{i} s_{k,i} \cdot x_{k,i,j} \le w_{k,j} \cdot y_{k,j}",
        ),
        ("above(sum(f, over=bin))", r"\sum_{j'} f_{k + 1,j,j'}"),
        ("at(c, class=item_class)", r"c_{k,\kappa_{i},j}"),
        ("2 * below(y + level)", r"2 \cdot \left(y_{k - 1,i} + \left(k - 1\right)\right)"),
        ("y - (x - 1)", r"y_{k,j} - \left(x_{k,i,j} - 1\right)"),
        ("sum(x, over=item) * 2", r"\left(\sum_{i} x_{k,i,j}\right) \cdot 2"),
        ("(level == 1) + ceil(n_items / 2)", r"[k = 1] + \left\lceil \frac{n_0}{2} \right\rceil"),
        ("sum(x, by=item_class, where=size)", r"\sum_{i' : \kappa_{i'} = r \land s_{k,i'}} x_{k,i',j}"),
    ],
)
def test_latex(expression, latex):
    dims = ("level", "bin") if "over=item" in expression else ("level", "item", "bin", "class")
    assert Notation(load_spec("flow"), {}).over(dims).formula(expression) == latex


@pytest.mark.parametrize("name", built_in_specs())
def test_every_component_is_typeset(name):
    spec = load_spec(name)
    page = typeset(spec)
    assert all(f"`{place.split('.')[-1]}`" in page for place, _ in spec.components())
    assert page.count("{") == page.count("}")


def test_the_page_on_models_is_current():
    page = Path(__file__).parents[3] / "docs" / "models.md"
    assert page.read_text(encoding="utf-8") == typeset_built_in(), "run: ccmlbp models --all > docs/models.md"


def test_a_name_is_told_from_a_symbol_of_the_same_letter():
    own = {"k": {"expression": 2}, "w": {"dims": ["level", "bin"], "expression": 1}, "z": {"expression": 1}}
    notation = Notation(load_spec({"include": "standard", "parameters": own}), {}).over(("level", "bin"))
    assert (
        notation.formula("k * w + z <= level * capacity")
        == r"\mathtt{k} \cdot \mathtt{w}_{k,j} + z \le k \cdot w_{k,j}"
    )
