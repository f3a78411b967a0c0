import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loopwright as lw
from loopwright.diagram.files import dumps, examples, replacing
from loopwright.diagram.files.schema import to_table
from loopwright.diagram.model import loads

FROZEN = (Path(__file__).with_name("frozen") / "format_1.toml").read_text(encoding="utf-8")
ODD = """# top
Wires = [ 'a->b',   # first
   # between
   "b -> c" ]
variables = { k = 1, K = 2.50 }
simulation.Stop = 1e1  # ten

[layout]

[blocks]
a.Type = "Constant"
a.value = [[1, 2],  # row
  [3, 4]]
s = {type="Subsystem",blocks={u={type="Inport"}}}
b = {type='Gain',gain=1_000}   # about b

# about c
[blocks.c]
type = "Mystery"
when = 2024-01-01
[blocks.c.extra]
deep = nan
[[blocks.c.list]]
x = 1
[[blocks.c.list]]
x = 2
# end"""


def changed_lines(before, after):
    before, after = before.split("\n"), after.split("\n")
    return [line for line in before if line not in after], [line for line in after if line not in before]


@pytest.mark.parametrize("name", examples())
def test_an_unchanged_example_changes_no_byte(name, tmp_path):
    lw.load(name).save(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_bytes() == examples()[name].read_bytes()


def test_a_new_file_has_a_line_for_each_block_and_wire():
    model = lw.Model("New")
    model.add("inner", "Subsystem", variables={"k": np.eye(2)})
    model.add("inner/f", "Function", code='a = "1"\ny = a\n')
    model.add("my gain", "Gain", gain=0.1)
    model.connect("my gain", "inner")
    model.inside("inner").layout = {"blocks": {"f": {"x": 1, "y": 2}}}
    assert dumps(model) == (
        'format = 1\ntitle = "New"\nwires = [\n  "my gain -> inner",\n]\n\n'
        '[blocks]\n"my gain" = { type = "Gain", gain = 0.1 }\n\n'
        '[blocks.inner]\ntype = "Subsystem"\n\n[blocks.inner.variables]\nk = [[1.0, 0.0], [0.0, 1.0]]\n\n'
        '[blocks.inner.blocks]\nf = { type = "Function", code = """\na = "1"\ny = a\n""" }\n\n'
        "[layout.inside.inner.blocks]\nf = { x = 1, y = 2 }\n"
    )


def test_an_edit_changes_only_its_own_line():
    model = loads(ODD)
    model.set("b", gain=3)
    model.settings["stop"] = 5
    assert changed_lines(ODD, dumps(model))[1][:2] == [
        "simulation.Stop = 5  # ten",
        "b = {type='Gain',gain=3}   # about b",
    ]


def test_comments_follow_a_renamed_block_and_stay_among_wires():
    model = loads(ODD)
    model.rename("c", "see")
    model.connect("a", "s")
    text = dumps(model)
    assert "# about c\n[blocks.see]\n" in text
    assert "[[blocks.see.list]]" in text
    assert all(comment in text for comment in ("'a->b',   # first", "# between", "# end"))


def test_moving_a_block_touches_only_the_layout():
    text = examples()["pid_loop"].read_text(encoding="utf-8").partition("\n[layout")[0]
    model = loads(text)
    model.layout = {"blocks": {"pid": {"x": 10, "y": 20}}}
    assert dumps(model) == text + "\n[layout.blocks]\npid = { x = 10, y = 20 }\n"


def test_an_edited_file_keeps_its_encoding_and_line_ends(tmp_path):
    path = tmp_path / "m.toml"
    path.write_bytes(FROZEN.replace("\n", "\r\n").encode("utf-16"))
    model = lw.load(path)
    model.set(gain=4)
    model.save()
    assert path.read_bytes() == FROZEN.replace("gain = 2", "gain = 4").replace("\n", "\r\n").encode("utf-16")


def test_a_code_page_gives_way_to_a_name_that_it_lacks(tmp_path):
    path = tmp_path / "m.toml"
    path.write_bytes(FROZEN.encode("cp1252"))
    model = lw.load(path)
    model.rename("pair", "θ")
    model.save()
    assert to_table(loads(path.read_text(encoding="utf-8"))) == to_table(model)


def test_a_wrong_model_is_saved_intact():
    model = loads(ODD)
    model.add("d", "Gain", gian=2)
    model.remove("b")
    again = loads(dumps(model))
    assert repr(again.blocks["c"]) == repr(model.blocks["c"])
    assert again.blocks["d"].parameters == {"gian": 2}


NAMES = st.sampled_from(["a", "A", "b", "type", "blocks", "inside", "wires", "é x", 'q"', "k", "#", "[x]", "="])
TEXTS = st.text("ab\"'\\\n\r\t\x1b\x7f#é= ", max_size=8)
VALUES = st.one_of(st.floats(), st.integers(-5, 5), st.booleans(), TEXTS, st.lists(st.lists(st.floats(), max_size=3)))
EDITS = st.tuples(st.integers(0, 11), st.integers(0, 9), NAMES, VALUES)


def edit(model, kind, place, name, value):
    levels = [model, *(node.inner for node in model.blocks.values() if node.inner)]
    level = levels[place % len(levels)]
    block = list(level.blocks)[place % len(level.blocks)] if level.blocks else None
    if kind == 0 and name not in level.blocks:
        level.add(name, "Subsystem" if place % 2 else "Outport")
    elif kind == 1 and name not in level.blocks:
        level.add(name, "Gain", gain=value)
    elif kind == 2:
        level.variables[name] = value
    elif kind == 3:
        level.variables.pop(name, None)
    elif kind == 4:
        level.layout.setdefault("blocks", {})[name] = {"x": place, "y": value}
    elif kind == 5:
        model.title, model.settings["seed"], level.layout = str(value), place, {"notes": [{"text": value}]}
    elif block is None:
        return
    elif kind == 6:
        level.remove(block)
    elif kind == 7 and name not in level.blocks:
        level.rename(block, name)
    elif kind == 8:
        level.set(block, gain=value)
    elif kind == 9:
        level.connect(block, block)
    elif kind == 10:
        level.blocks[block] = level.blocks.pop(block)
    elif level.wires:
        del level.wires[place % len(level.wires)]


@settings(max_examples=150)
@given(st.sampled_from([FROZEN, ODD, "title = 'x'"]), st.lists(st.lists(EDITS, max_size=5), min_size=1, max_size=3))
def test_any_edits_are_saved_and_the_comments_stay(text, sessions):
    text += "\n# the last word\n"
    for edits in sessions:
        model = loads(text)
        for change in edits:
            edit(model, *change)
        text = dumps(model)
        assert "# the last word" in text
        assert flat(to_table(loads(text))) == flat(to_table(model))
        ports = [[name for name, node in m.blocks.items() if not node.inner] for m in (loads(text), model)]
        assert ports[0] == ports[1]


def flat(value):
    if isinstance(value, dict):
        return {key: flat(item) for key, item in value.items()}
    return [flat(item) for item in value] if isinstance(value, list) else "nan" if value != value else value


def test_saving_elsewhere_keeps_the_targets_of_paths(tmp_path):
    for folder in ("here", "there/deep"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "here/data.csv").write_text("t,u\n0,7\n1,7\n")
    model = lw.Model()
    model.save(tmp_path / "here/m.toml")
    model.add("inner", "Subsystem")
    model.add("inner/file", "FromFile", path="data.csv")
    model.add("part", "Subsystem", path="m.toml")
    model.save(tmp_path / "there/deep/m.toml")
    for same in (model, lw.load(tmp_path / "there/deep/m.toml")):
        assert same.node("inner/file").parameters == {"path": "../../here/data.csv"}
        assert same.run(stop=0, record=["inner/file"])["inner/file"].tolist() == [7]


def test_an_example_is_not_overwritten_by_accident():
    with pytest.raises(lw.ModelError, match="give a path"):
        lw.load("pid_loop").save()


def test_a_full_disk_leaves_the_old_file_and_the_model_as_they_were(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "m.toml"
    path.write_text("old")
    model = loads(FROZEN)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*m\.toml"):
        model.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    assert model == loads(FROZEN)


def test_a_kill_leaves_the_old_file(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text("old")
    code = "import os, sys\nfrom loopwright.diagram.files import replacing\n"
    code += "with replacing(sys.argv[1]) as file:\n file.write(b'new'); file.flush(); os._exit(9)"
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 9
    assert path.read_text() == "old"


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_links_and_permissions_stay(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with replacing(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(errno.EACCES, "Access is denied")] * 2

    def held(draft, target):
        if refusals:
            raise refusals.pop()
        replace(draft, target)

    monkeypatch.setattr(os, "replace", held)
    lw.Model("held").save(tmp_path / "m.toml")
    assert (refusals, lw.load(tmp_path / "m.toml").title) == ([], "held")
