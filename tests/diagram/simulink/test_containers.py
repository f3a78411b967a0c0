"""The four containers, and files that are refused."""

import contextlib
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import loopwright as lw
from loopwright._cli import main
from loopwright.diagram.model import import_model
from loopwright.diagram.simulink.source import Unreadable, read_source

T = np.arange(17) * 0.125
LAG = {
    "in": {"type": "Inport"},
    "rate": {
        "type": "SubSystem",
        "script": 'function dx = f(x, u, a)\n% "quoted" <text> \\ here\ndx = a*(u - x);',
        "given": ["a"],
    },
    "x": {"type": "Integrator"},
    "out": {"type": "Outport"},
}
BLOCKS = {
    "set\npoint": {"type": "Step", "Time": "0", "After": "top", "Position": "[10, 20, 40, 51]"},
    "lag 1/s": {
        "type": "SubSystem",
        "mask": {"tau": "2*top"},
        "init": "a = 1/tau;",
        "inside": (LAG, ["x > rate:1", "in > rate:2", "rate > x", "x > out"]),
        "Position": "[100, 20, 160, 60]",
        "BlockMirror": "on",
    },
    "Größe": {"type": "Scope", "NumInputPorts": "2", "Position": "[200, 20, 230, 50]", "BlockRotation": "90"},
}
LINES = ["set\npoint > lag 1/s = wanted", "set\npoint > Größe:1", "lag 1/s > Größe:2 = got"]
MODEL = {"InitFcn": "clear all\ntop = 3;"}


def test_every_container_gives_the_same_model_which_saves_and_reopens(simulink, container):
    imported = simulink.load(BLOCKS, LINES, container, MODEL)
    model = imported.model
    assert (model.path, model.settings) == (None, {"stop": 2, "solver": "rk4", "step": 0.125})
    assert model.layout["blocks"] == {
        "set point": {"x": 25, "y": 35.5, "width": 30, "height": 31},
        "lag 1_s": {"x": 130, "y": 40, "width": 60, "height": 40, "flip": True},
        "Größe": {"x": 215, "y": 35, "width": 30, "height": 30, "rotate": 90},
    }
    assert model.inside("lag 1_s").variables == {"tau": "2*top", "a": "1/tau"}
    assert imported.report.sources == ["the model's InitFcn"]
    model.save(simulink.folder / "plant.toml")
    result = lw.load(simulink.folder / "plant.toml").run(engine="python")
    np.testing.assert_allclose(result["Größe.got"], 3 - 3 * np.exp(-T / 6), atol=1e-8)
    assert (result["Größe.wanted"] == 3).all()


def test_the_container_is_told_by_content(simulink, container):
    path = simulink.write(BLOCKS, LINES, container, MODEL)
    other = path.rename(path.with_suffix(".slx" if path.suffix == ".mdl" else ".mdl"))
    assert list(lw.load(other).blocks) == ["set point", "lag 1_s", "Größe"]


@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [
        ("windows-1252", "cp1252", "Größe €"),
        ("GBK", "gbk", "控制器"),
        ("windows-1256", "cp1256", "سرعت"),
        ("Shift_JIS", "cp932", "表示"),
        ("UTF-8", "utf-8-sig", "θ"),
        ("windows-1252", "utf-16", "θ"),
    ],
)
def test_classic_files_are_read_in_their_encoding(simulink, declared, encoding, name):
    options = {"model": {"SavedCharacterEncoding": declared}, "encoding": encoding}
    assert list(simulink.load({name: {"type": "Clock"}}, [], "classic", **options).model.blocks) == [name]


def test_the_files_own_defaults_come_before_ours(simulink):
    defaults = (
        '<D><BlockParameterDefaults><Block BlockType="Step"><P Name="Time">0.5</P></Block></BlockParameterDefaults></D>'
    )
    found = simulink.response({"type": "Step"}, parts={"simulink/bddefaults.xml": defaults})
    assert (found == (T >= 0.5)).all()


def test_annotations_become_plain_notes(simulink):
    rich = "&lt;html&gt;&lt;head&gt;css&lt;/head&gt;&lt;p&gt;a &amp;lt; b&lt;/p&gt;&lt;p&gt;c&lt;/p&gt;&lt;/html&gt;"
    look = '<P Name="Interpreter">rich</P><P Name="Position">[5, 6, 90, 40]</P>'
    note = f'<Annotation><P Name="Name">{rich}</P>{look}</Annotation>'
    model = simulink.load({}, parts={"simulink/systems/system_root.xml": f"<System>{note}</System>"}).model
    assert model.layout["notes"] == [{"text": "a < b\nc", "x": 5, "y": 6}]


def zipped(**parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(f"simulink/{name.replace('_', '/')}.xml", text)
    return stream.getvalue()


TOP = '<ModelInformation><Model><System Ref="root"/></Model></ModelInformation>'


@pytest.mark.parametrize(
    ("make", "word"),
    [
        (lambda: b"", "empty"),
        (lambda: bytes(5000), "zero bytes"),
        (lambda: b"just words", "neither a zip"),
        (lambda: b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (lambda: zipped(blockdiagram=TOP)[:-30], "cut short"),
        (lambda: zipped(other="<a/>"), "no part"),
        (lambda: zipped(blockdiagram=bytes(129 * 2**20)), "too large"),
        (lambda: zipped(blockdiagram="<ModelInformation><Model>"), "not valid XML"),
        (lambda: zipped(blockdiagram='<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'), "entities"),
        (
            lambda: zipped(blockdiagram=TOP, systems_root='<System><Block><System Ref="root"/></Block></System>'),
            "holds itself",
        ),
        (lambda: b"Model {\n System {\n", "cut short"),
        (lambda: b'Model {\n Name "open\n}', "plant.slx:2: a string has no closing quote"),
        (lambda: b"Model {\n" * 1000, "nested"),
        (lambda: b"# MathWorks OPC Text Package\n__MWOPC_PART_BEGIN__ /simulink/blockdiagram.xml\n<Mod", "cut short"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, make, word):
    (tmp_path / "plant.slx").write_bytes(make())
    with pytest.raises(lw.ModelError, match=word):
        import_model(tmp_path / "plant.slx")


@given(
    st.lists(
        st.sampled_from(
            [
                "Model {",
                "System {",
                "Block {",
                "Line {",
                "}",
                "}",
                'Name "a"',
                '"b',
                "Ports [9, x]",
                'SrcBlock "a"',
                'DstBlock "a"',
                "DstPort -1",
                "Stateflow {",
                "chart {",
                "\0",
                "{",
            ]
        )
    )
)
def test_any_classic_text_is_read_or_refused(lines):
    with contextlib.suppress(Unreadable):
        assert all(
            isinstance(block.name, str)
            for block in read_source("\n".join(["Model {", *lines, "}"]).encode()).root.walk()
        )


def test_the_command_writes_the_model_and_reports(simulink, capsys):
    path, out = simulink.write(BLOCKS, LINES), simulink.folder / "out.toml"
    (simulink.folder / "setup.m").write_text("top = 2*half;")
    with pytest.raises(SystemExit) as ended:
        main(
            ["import", str(path), "--out", str(out), "--script", str(simulink.folder / "setup.m"), "--set", "half=2^-1"]
        )
    assert ended.value.code == 0
    assert lw.load(out).variables == {"half": 0.5, "top": "2*half"}
    assert "7 blocks, ready to run" in capsys.readouterr().err


def test_the_command_refuses_a_script_that_is_not_there(simulink, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["import", str(simulink.write(BLOCKS, LINES)), "--script", "absent.m"])
    assert ended.value.code == 2
    assert "absent.m cannot be read" in capsys.readouterr().err


def test_load_does_not_hide_the_report(simulink, caplog):
    model = lw.load(simulink.write({"rig": {"type": "S-Function"}}))
    assert '"rig": S-Function' in caplog.text
    assert '"rig": S-Function' in model.description


def test_a_large_part_that_many_subsystems_name_is_refused(simulink):
    root = "<System>" + '<Block BlockType="SubSystem"><System Ref="b"/></Block>' * 5000 + "</System>"
    parts = {"simulink/systems/system_root.xml": root, "simulink/systems/b.xml": f"<System>{' ' * 2**21}</System>"}
    with pytest.raises(lw.ModelError, match=r"several subsystems name its part simulink/systems/b\.xml"):
        simulink.load({}, parts=parts)


@pytest.mark.parametrize(
    "make", [lambda: zipped(blockdiagram=f"<a>{'<b/>' * 2**21}</a>"), lambda: b"Model {\n" + b"a 1\n" * 2**21]
)
def test_too_many_entries_are_refused_before_they_are_parsed(tmp_path, make):
    (tmp_path / "plant.slx").write_bytes(make())
    with pytest.raises(lw.ModelError, match="over 1000000 entries"):
        import_model(tmp_path / "plant.slx")


def test_a_release_without_the_option_keeps_the_sign_of_a_power(simulink):
    defaults = '<Defaults><BlockParameterDefaults><Block BlockType="Math"/></BlockParameterDefaults></Defaults>'
    block = {"type": "Math", "Operator": "pow"}
    assert simulink.response(block, "-4", "0.5", parts={"simulink/bddefaults.xml": defaults})[0] == -2
