import pytest

import loopwright as lw
from loopwright.diagram.editing import grouping
from loopwright.diagram.files import dumps
from loopwright.diagram.model import loads

PART = """
wires = ["level -> y"]
[variables]
k = 2
[mask]
text = "Part"
[mask.parameters]
k = { help = "Level", lower = 0, upper = 5 }
[blocks]
level = { type = "Constant", value = "k" }
y = { type = "Outport" }
"""


@pytest.fixture
def linking(tmp_path):
    (tmp_path / "part.toml").write_text(PART)
    model = lw.Model()
    model.add("part", "Subsystem", path=str(tmp_path / "part.toml"))
    model.add("scope", "Scope")
    model.connect("part", "scope")
    return model


@pytest.mark.parametrize("copied", [False, True])
def test_a_range_binds_every_element_of_what_is_passed_in(linking, copied):
    if copied:
        grouping.unlink(linking, "part")
        linking = loads(dumps(linking))
    assert linking.run(stop=1, variables={"part.k": [0, 5]})["part"][-1].tolist() == [0, 5]
    for value in (5.001, [1, -1], "0/0", "'high'"):
        with pytest.raises(lw.ModelError, match=r'variable "k"'):
            linking.run(variables={"part.k": value})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("upper", "uper", 'did you mean "upper"'),
        ("upper = 5", "upper = -1", "swap them"),
        ("upper = 5", "upper = nan", "give a number"),
        ("k = {", "kk = {", "no such variable"),
        ('text = "Part"', 'drawing = "moter"', 'did you mean "motor"'),
        ('text = "Part"', "text = 3", "give text"),
    ],
)
def test_a_mistake_in_a_mask_is_named(old, new, cause):
    with pytest.raises(lw.ModelError, match=cause):
        loads(PART.replace(old, new))


def test_a_mask_that_a_script_has_outdated_still_saves_to_a_file_that_opens():
    model = loads(PART)
    assert dumps(model) == PART
    del model.variables["k"]
    assert loads(dumps(model)).mask == {"text": "Part"}
