"""Names on wires."""

import numpy as np
import pytest

import loopwright as lw


@pytest.fixture
def model(build):
    blocks = {"c": ("Constant", {"value": [2, 3]}), "d": "Demux", "i": "Integrator", "scope": "Scope"}
    model = build("c -> d; d.1 -> i; i -> scope", blocks)
    model.settings.update(stop=1, step=0.25)
    model.name_wire("i", "angle")
    model.name_wire("d.2", "load torque")
    return model


def test_results_legends_and_files_use_the_name_and_the_old_one_still_works(model, tmp_path):
    result = model.run(record=["load torque"])
    assert result.names == ["angle", "load torque"]
    assert [result[name][-1] for name in ("angle", "i", "i.y", "scope", "load torque", "d.2")] == [2, 2, 2, 2, 3, 3]
    assert result.recording.traces(result.recording.panels[0]) == [("angle", 0)]
    result.save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[0] == "time,angle,load torque"
    assert model.run(record=["d.2"]).names == result.names
    assert model.simulation().read("load torque") == 3


def test_studies_take_the_name(model):
    model.variables["k"] = 1
    model.set("c", value="[k, 3]")
    metrics = {"end": "final(angle)", "load": 'final(signal("load torque"))'}
    table = lw.sweep(model, {"k": [1, 4]}, metrics=metrics, jobs=1).to_pandas()
    assert table["end"].tolist() == [1, 4] and table["load"].tolist() == [3, 3]
    model.name_wire("d.1", "rate")
    linear = lw.linearize(model, inputs=["rate"], outputs=["angle"])
    assert np.allclose(linear.C @ linear.B, 1)


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("c", "angle", 'already a wire "angle"'),
        ("d.2", "angle", 'already a wire "angle"'),
        ("c", "d", 'already a block "d"'),
        ("c", "a/b", 'holds "/"'),
        ("d.3", "x", 'no output "3"'),
        ("scope", "x", "where the wire starts"),
    ],
)
def test_a_name_means_one_signal(model, source, name, words):
    before = model.copy()
    with pytest.raises(lw.ModelError, match=words):
        model.name_wire(source, name)
    assert model == before


def test_a_wire_may_be_called_as_the_block_that_stands_for_it(model):
    model.name_wire("i", "scope")
    model.name_wire("c", "c")
    assert model.check() == [] and model.run().names == ["scope"]


def test_a_name_that_clashes_in_a_file_gives_way_with_a_warning(model):
    model.blocks["c"].wire_names = {"y": "d", "z": "lost"}
    assert [problem.warning for problem in model.check()] == [True, True]
    assert model.run(record=["d", "c"]).names == ["angle", "d.1", "c"]


def test_names_in_a_subsystem_follow_its_path_and_its_ports(build):
    model = build("s/c -> s/y", {"s": "Subsystem", "s/c": "Constant", "s/y": "Outport"})
    model.name_wire("s/c", "level")
    model.name_wire("s", "level")
    model.rename("s/y", "out")
    model.rename("s", "tank")
    assert model.run(stop=0, record=["level", "tank/level"]).names == ["level", "tank/level"]
