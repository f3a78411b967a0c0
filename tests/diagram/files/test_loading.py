import codecs
import math
import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import loopwright as lw
from loopwright.diagram.files import examples, with_lines
from loopwright.diagram.files.schema import to_table
from loopwright.diagram.model import loads

FROZEN = Path(__file__).with_name("frozen") / "format_1.toml"
TEXT = FROZEN.read_text(encoding="utf-8")


def problems(text):
    with pytest.raises(lw.ModelError) as caught:
        loads(text, "m.toml")
    return caught.value.problems


def test_the_frozen_model_keeps_its_meaning():
    model = lw.load(FROZEN)
    result = model.run()
    assert result["scope.response"][-1] == pytest.approx(2 * (1 - math.exp(-2)), abs=1e-11)
    assert result["pair"][-1].tolist() == [1, -2]
    assert model.layout["bends"] == {"pair -> scope.2": [[150, 80], [150, 10]]}
    assert model.inside("lag").layout == {"blocks": {"filter": {"x": 0, "y": 0}}}


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" -> ", "->", 4).replace("pair->", "pair -> ").encode(),
        TEXT.replace(" -> ", " → ", 2).encode(),
        TEXT.replace("type =", "Type =").replace("[blocks", "[Blocks").replace("stop =", "STOP =").encode(),
        TEXT.replace('"Constant"', "“Constant”").replace('"rk4"', "‘rk4’").replace("true", "True").encode(),
        TEXT.replace("gain = 2", "gain\u00a0=\u00a02").encode(),
    ],
    ids=range(12),
)
def test_files_as_people_save_them_mean_the_same_and_save_unchanged(data, tmp_path):
    path = tmp_path / "modèle 模型" / "m.toml"
    path.parent.mkdir()
    path.write_bytes(data)
    model = lw.load(path)
    assert to_table(model) == to_table(loads(TEXT))
    model.save()
    assert path.read_bytes() == data


def test_unicode_minus_and_names_without_quotes():
    assert loads("[variables]\nθ = −2.5e−1\nsaid = '“a − b”'").variables == {"θ": -0.25, "said": "“a − b”"}


def test_all_problems_come_at_once_with_their_lines():
    text = 'titel = "x"\nwires = [\n"a -> b",\n"a b",\n]\n[simulation]\nstpo = 1\n[blocks]\na = { gain = 1 }\n"b.c" = 3'
    found = problems(text)
    assert [problem.line for problem in found] == [1, 4, 7, 9, 10, 10]
    assert 'did you mean "title"?' in found[0].message
    assert 'did you mean "stop"?' in found[2].message
    assert str(found[3]).startswith('m.toml:9: block "a": it has no type')


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("format = 2\nnovelty = 1", 1, "newer Loopwright"),
        ("[variables]\nk = 2*pi", 2, "quotes"),
        ("[variables]\nk = 0,5", 2, "0.5"),
        ('[blocks]\na = { type = "FromFile", path = "C:\\data" }', 2, "backslash"),
        ('[blocks]\na = { type = "Gain" }\na = { type = "Sum" }', 3, "already in use"),
        ('[blocks]\na = { type = "Gain" }\nwires = ["a -> a"]', 3, "move them up"),
        ("stop = 5", 1, "under [simulation]"),
        ('wires = "a -> b"', 1, "a list"),
    ],
)
def test_a_message_names_line_and_cause(text, line, cause):
    (problem,) = problems(text)
    assert problem.line == line
    assert cause in problem.message


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a" + ".a" * 200_000 + " = 1",
        "[variables]\na = " + "9" * 100_000,
        "[variables]\na = 0x" + "f" * 100_000,
        "".join(f'[{".".join(["blocks.s"] * depth)}]\ntype = "Subsystem"\n' for depth in range(1, 54)),
        "#" * 20_000_001,
    ],
    ids=range(6),
)
def test_limits(text):
    (problem,) = problems(text)
    assert any(word in problem.message for word in ("deep", "digits", "limit"))


def test_what_is_no_model_file(tmp_path):
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    for path, cause in [(tmp_path, "folder"), (tmp_path / "binary.toml", "not a text"), ("pid_lop", '"pid_loop"')]:
        with pytest.raises(lw.ModelError, match=cause):
            lw.load(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(lw.ModelError, match="ordinary file"):
        lw.load(tmp_path / "pipe")


def test_a_file_comes_before_an_example_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lw.load("PID_loop").path == examples()["pid_loop"]
    Path("pid_loop.toml").write_text('title = "mine"')
    assert lw.load("pid_loop").title == "mine"


def test_problems_of_a_check_get_lines(tmp_path):
    text = TEXT.replace("numerator", "numerater").replace('"pair ->', '"pear ->').replace('"rk4"', '"rk5"')
    model = loads(text, tmp_path / "m.toml")
    lines = text.split("\n")
    found = with_lines(model, model.check())
    for word in ("numerater", "pear", "rk5"):
        problem = next(problem for problem in found if word in problem.message)
        assert word in lines[problem.line - 1]


@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 12), st.text("[]{}\"'=.,\n#\\ “”−a1", max_size=3))))
def test_damage_gives_a_model_or_a_model_error(edits):
    text = TEXT
    for start, length, new in edits[:3]:
        text = text[:start] + new + text[start + length :]
    try:
        assert isinstance(loads(text), lw.Model)
    except lw.ModelError as error:
        assert all(problem.line for problem in error.problems)


@pytest.mark.parametrize(
    ("word", "encoding"), [("скорость", "cp1251"), ("ταχύτητα", "cp1253"), ("そくど", "cp932"), ("误差速度", "cp936")]
)
def test_another_script_in_a_code_page_is_never_garbled_silently(word, encoding, tmp_path, caplog):
    path = tmp_path / "m.toml"
    path.write_bytes(f'[blocks]\n"{word}" = {{ type = "Clock" }}\n'.encode(encoding))
    with pytest.raises(lw.ModelError, match=r"m.toml:2: .*save it as UTF-8"):
        lw.load(path)
    path.write_bytes(f'[blocks]\n# {word}\nc = {{ type = "Clock" }}\n'.encode(encoding))
    assert list(lw.load(path).blocks) == ["c"]
    assert "m.toml:2:" in caplog.text


def test_a_guess_is_told_also_where_it_breaks_the_syntax(tmp_path, caplog):
    # The second byte of the last character is a backslash.
    (tmp_path / "m.toml").write_bytes('title = "速度表"'.encode("cp932"))
    with pytest.raises(lw.ModelError):
        lw.load(tmp_path / "m.toml")
    assert "m.toml:1: warning: it is not all UTF-8" in caplog.text


def test_a_guessed_word_is_shown(tmp_path, caplog):
    (tmp_path / "m.toml").write_bytes('\ntitle = "Die Größe"'.encode("cp1252"))
    assert lw.load(tmp_path / "m.toml").title == "Die Größe"
    assert '"Größe" is a guess' in caplog.text


ODD = ["0", "-1", "1e9", "nan", "-inf", "[]", "[[]]", "[[1, 2], [3, 4]]", "[1, 2, 3]", '""', "true", "{}", "1979-05-27"]
ODD += ['["a"]', "[{}]", '"zeros(0, 3)"', '"zeros(3, 3)"', '"[1; 2]"', '"1/0"', '"a -> b.²"']


@given(st.sampled_from(list(examples())), st.integers(0, 1000), st.sampled_from(ODD))
def test_an_odd_value_in_an_example_gives_problems_in_words(name, place, value):
    text = examples()[name].read_text(encoding="utf-8").partition("[layout")[0]
    values = list(re.finditer(r'(?<== )("[^"\n]+"|\[[^\n=]*\]|[-\w.]+)|"[^"\n]+ -> [^"\n]+"', text))
    old = values[place % len(values)]
    try:
        found = loads(text[: old.start()] + value + text[old.end() :]).check()
    except lw.ModelError as error:
        found = error.problems
    assert not [problem for problem in found if re.search(r"[a-z]Error", str(problem))]


def test_numbers_may_have_a_bare_point():
    model = loads('[variables]\na = [.5,-.25, 2., 1.5]\nb = 3.\nc = ".5"  # .5')
    assert model.variables == {"a": [0.5, -0.25, 2, 1.5], "b": 3, "c": ".5"}
