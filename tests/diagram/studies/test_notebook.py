from xml.etree import ElementTree

import pytest

import loopwright as lw

NAME = "<b>$y$"


@pytest.fixture
def model():
    model = lw.Model().varied(stop=1, step=0.01)
    model.variables["k"] = 2
    model.add("one", "Step", time=0)
    model.add(NAME, "StateSpace", A="-k", B=1, C=1, D=0)
    model.add("scope", "Scope")
    model.connect("one", NAME)
    model.connect(NAME, "scope")
    return model


@pytest.mark.parametrize(
    "study",
    [
        lambda model: lw.sweep(model, {"k": [1, 2]}, jobs=1),
        lambda model: lw.tune(model, {"k": (1, 3)}, minimize=f'rms(signal("{NAME}"))', trials=5),
        lw.accuracy,
        lw.linearize,
    ],
)
def test_a_notebook_shows_what_is_printed_as_tables_in_which_names_stay_text(model, study):
    found = study(model)
    page = ElementTree.fromstring(found._repr_html_().replace("<br>", "<br/>"))
    assert " ".join(page.itertext()).split() == repr(found).split()
    assert any(NAME in (cell.text or "") for cell in page.iterfind(".//tr/*")) and page.find(".//b") is None
    assert page.find("table/thead/tr/th") is not None
