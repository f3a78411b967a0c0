"""Variables from callbacks, the model workspace, scripts and MAT-files."""

import binascii
import contextlib
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as matfiles
from scipy import linalg, signal

import loopwright as lw
from loopwright.diagram.simulink.context.folder import Folder
from loopwright.diagram.simulink.matlab.data import variables_in
from loopwright.diagram.simulink.matlab.matlab_tree import MatlabError
from loopwright.diagram.simulink.matlab.matlab_values import Lost
from loopwright.diagram.simulink.matlab.script import Script, Workspace

GAIN = {"k": {"type": "Constant", "Value": "K"}}
A, B = np.array([[0.0, 1], [-2, -3]]), np.array([[0.0], [1]])
PLANT = "A = [0 1; -2 -3]; B = [0; 1]; C = [1 0]; D = 0;\n"


def values_of(text, folder=None):
    script = Script(Workspace(), Folder(*[folder] if folder else []))
    script.run(text, "setup.m")
    return script.workspace.values


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("K = lqr(A, B, eye(2), 2);", B.T @ linalg.solve_continuous_are(A, B, np.eye(2), 2) / 2),
        ("[~, K] = lqr(ss(A, B, C, D), C'*C, 1);", linalg.solve_continuous_are(A, B, np.diag([1, 0]), 1)),
        ("[K, precision] = place(A, B, [-2+i -2-i]);", [[3, 1]]),
        ("K = acker(A', C', [-2 -2])';", [[1], [-1]]),
        ("K = lyap(A', eye(2));", linalg.solve_continuous_lyapunov(A.T, -np.eye(2))),
        ("d = c2d(ss(A, B, C, D), 0.1); K = d.A;", linalg.expm(0.1 * A)),
        ("[K, ~] = tfdata(c2d(tf(1, [1 1]), 0.1, 'tustin'), 'v');", [signal.bilinear([1], [1, 1], 10)[0]]),
        ("s = tf('s'); G = feedback(2/(s*(s + 3)), 1); K = G.den{1};", [[1, 3, 2]]),
        ("[~, K] = tfdata(zpk([], [-1 -2], 4), 'v');", [[1, 3, 2]]),
        ("[K, ~] = ss2tf(A, B, C, D);", [[0, 0, 1]]),
        ("[K, ~, ~, ~] = tf2ss(1, [1 3 2]);", [[-3, -2], [1, 0]]),
        ("p.a.b = 2; p.c = p.a.b^2; K = [p.c p.a.b];", [[4, 2]]),
        ("K = zeros(2); K(2, :) = [1 2]; K(end + 1, 1) = 5;", [[0, 0], [1, 2], [5, 0]]),
        ("for n = 1:3\n if n == 2, continue, end\n K(n) = n^2;\nend", [[1, 0, 9]]),
        ("mode = 'fast';\nswitch mode\n case 'slow'\n K = 1;\n case 'fast'\n K = 2;\nend", 2),
        ("K = 1;\n%{\nK = 2;\n%}\nfigure; hold on; plot(A(1, :), 'r--'); title('it''s 50%')\nout = sim('plant');", 1),
        ("f = @(x) x^2 + D; K = f(3) + twice(1);\nfunction y = twice(x)\ny = 2*x;\nend", 11),
        ("P = Simulink.Parameter; P.Value = 3; K = 2*P;", 6),
        ("K = [max(A, [], 'all'), min(A, [], 'all'), sum(A, 'all')];", [[1, -3, -4]]),
        ("[~, K] = kalman(ss(-1, [1 2], 1, [0 0]), 2, 1);", 2),
        ("[~, L, P, M] = kalman(ss(1, 1, 1, 0, 0.1), 1, 2); K = [L P M];", [[0.5, 2, 0.5]]),
        ("[M, P, Z] = dlqe(1, 1, 1, 1, 2); K = [M P Z];", [[0.5, 2, 1]]),
        ("[~, ~, K] = care([0 1; 0 0], [0; 1], [4e-20 0; 0 0], 1e-20);", [[2, 2]]),
        ("K = lqrd(0, 1, 1, 1, 1);", (0.5 + (13 / 12) ** 0.5) / (4 / 3 + (13 / 12) ** 0.5)),
        ("[K, ~] = c2dm(A, B, C, D, 0.1, 'zoh');", linalg.expm(0.1 * A)),
        ("[z, p, k] = tf2zp([2 2], [1 2]); K = [z p k];", [[-1, -2, 2]]),
        ("[n, d] = pade(0.5, 2); K = [n; d];", [[1, -12, 48], [1, 12, 48]]),
        ("K = gram(ss(-2, 2, 1, 0), 'c');", 1),
        ("K = get(tf(2, [1 -0.5], 0.1, 'Variable', 'z^-1'), 'num'); K = K{:};", [[2, 0]]),
        ("K = [std([1 3]), var([1 3]), rms([1 7]), trapz([0 2], [1 3])];", [[2**0.5, 2, 5, 4]]),
        ("K = filter(1, [1 -0.5], [1 1 1]) + cumtrapz([2 2 2]) + circshift([1 0 0], 1);", [[1, 4.5, 5.75]]),
        (
            "[q, r] = deconv([1 3 3], [1 1]); K = [q r polyder([1 3 3]) polyfit([0 1], [1 3], 1)];",
            [[1, 2, 0, 0, 1, 2, 3, 2, 1]],
        ),
        (
            "t = [1 4]; K = [square(t) sawtooth(t) wrapToPi(t)];",
            [[1, -1, 1 / np.pi - 1, 4 / np.pi - 1, 1, 4 - 2 * np.pi]],
        ),
        ("K = interp1([0 1], [0 2], [-1 3], 'linear', 'extrap');", [[-2, 6]]),
        ("K = [A; C]; K(2, :) = []; K(:, 1) = []; K(1) = [];", 0),
        (
            "global K\nK = 1; x = outer;\nfunction y = outer\nglobal K\nK = K + 1; y = inner;\nend\n"
            "function y = inner\nglobal K\nK = 10*K; y = 0;\nend",
            20,
        ),
        ("assignin('base', 'K', 3);", 3),
        ("K = 4;\nbroken = [1 2;\nx = )", 4),
    ],
)
def test_a_script_is_worked_out(text, expected):
    np.testing.assert_allclose(values_of(PLANT + text)["K"], np.atleast_2d(expected), atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "K = fminsearch(@cost, K);",
        "syms x\nK = double(subs(x, 2));",
        "if unknown\n K = 2;\nend",
        "if unknown, return, end\nK = 2;",
        "K = unknown; K(2) = 3;",
        "K = 2 +* 3;",
        "while true\n K = K + 1;\nend",
        "K = eye(10^6);",
        "K = 1:1e12;",
        "for n = 1:99, K = [K K]; end",
        "K = deep(1);\nfunction y = deep(x)\ny = deep(x);\nend",
    ],
)
def test_what_cannot_be_worked_out_leaves_no_stale_value(text):
    values = values_of(f"K = 1; before = 5;\n{text}")
    assert isinstance(values["K"], Lost)
    assert values["before"] == 5


def test_nothing_in_a_script_is_run(tmp_path):
    target = (tmp_path / "made.txt").as_posix()
    text = f"system('touch {target}');\n!touch {target}\nf = fopen('{target}', 'w');\nsave {target}"
    text += "\neval('K = 2');\nx = __import__;"
    assert "K" not in values_of(text, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_formulas_stay_live_unless_their_variables_change_afterwards(simulink):
    (simulink.folder / "setup.m").write_text("m = 2; unused = 1; w = sqrt(8/m); a = 1; b = a + 1; a = 5; K = w*b + a;")
    imported = simulink.load(GAIN)
    assert imported.model.variables == {"m": 2, "w": "sqrt(8/m)", "b": 2, "a": 5, "K": "w*b + a"}
    assert imported.report.sources == ["setup.m, found beside the model"]


def test_a_set_variable_wins_and_others_follow_it(simulink):
    model = {"InitFcn": PLANT + "p.pole = -1; K = acker(A, B, [1 1]*p.pole);"}
    assert simulink.load(GAIN, model=model, variables={"p.pole": -2}).model.variables["K"] == pytest.approx([2, 1])
    assert simulink.load(GAIN, model=model, variables={"K": "2*B'"}).model.variables["K"] == [0, 2]
    assert "Kp was set, but nothing reads it" in str(simulink.load(GAIN, model=model, variables={"Kp": 1}).report)
    with pytest.raises(lw.ModelError, match="absent is not defined"):
        simulink.load(GAIN, variables={"K": "absent"})


def test_the_script_that_names_the_model_is_preferred_and_its_values_at_sim_count(simulink):
    (simulink.folder / "another.m").write_text("K = 1;")
    (simulink.folder / "study.m").write_text("K = 2;\nout = sim('plant');\nK = out.K;")
    imported = simulink.load(GAIN)
    assert imported.model.variables == {"K": 2}
    assert imported.report.sources[0] == "study.m, found beside the model"
    assert "not another.m" in imported.report.sources[-1]
    assert simulink.load(GAIN, script=simulink.folder / "another.m").model.variables == {"K": 1}


def test_callbacks_follow_scripts_and_mat_files(simulink):
    matfiles.savemat(simulink.folder / "rig.mat", {"rig": {"gain": 3.0}})
    (simulink.folder / "Prepare.m").write_text("load rig.mat\nK = 2*rig.gain;")
    model = simulink.load(GAIN, model={"PreLoadFcn": "Prepare"}).model
    assert model.variables == {"rig_gain": 3, "K": "2*rig_gain"}


def test_a_mat_file_and_a_live_script_are_found_beside_the_model(simulink):
    matfiles.savemat(simulink.folder / "data.mat", {"K": [[1.0, 2.0], [3.0, 4.0]]})
    paragraph = '<w:p><w:pPr><w:pStyle w:val="{}"/></w:pPr><w:r><w:t>{}</w:t></w:r></w:p>'
    body = paragraph.format("code", "L = 5;") + paragraph.format("text", "L = 6;")
    with zipfile.ZipFile(simulink.folder / "notes.mlx", "w") as archive:
        archive.writestr("matlab/document.xml", f'<w:document xmlns:w="words"><w:body>{body}</w:body></w:document>')
    model = simulink.load(GAIN | {"l": {"type": "Constant", "Value": "L"}}).model
    assert model.variables == {"K": [[1, 2], [3, 4]], "L": 5}


def mat_file(**options):
    variables = {"a": np.arange(6.0).reshape(2, 3), "n": np.int16(-3), "z": 1 + 2j, "cube": np.zeros((2, 2, 2))}
    variables |= {"s": {"on": True, "name": "θ", "cells": np.array([1.0, "b"], object)}, "none": np.zeros((0, 0))}
    matfiles.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_reads_as_scipy_wrote_it(compressed):
    found = variables_in(mat_file(do_compression=compressed))
    assert [found[name].tolist() for name in ("a", "n", "z", "none")] == [
        [[0, 1, 2], [3, 4, 5]],
        [[-3]],
        [[1 + 2j]],
        [],
    ]
    assert found["s"] == {"on": True, "name": "θ", "cells": [1, "b"]}
    assert isinstance(found["cube"], Lost)


@given(st.lists(st.tuples(st.integers(128, 800), st.sampled_from([0, 1, 2, 5, 14, 15, 255])), min_size=1, max_size=4))
def test_a_damaged_mat_file_is_read_or_refused(changes):
    data = bytearray(mat_file())
    for place, byte in changes:
        data[place] = byte
    with contextlib.suppress(MatlabError):
        assert all(isinstance(name, str) for name in variables_in(bytes(data)))


def stream_of(value):
    """`value` as Simulink stores it: a MAT-file's one array, without the heading and the name."""
    file = io.BytesIO()
    matfiles.savemat(file, {"w": value})
    return b"\0\1IM\0\0\0\0" + file.getvalue()[128:].replace(b"\1\0\1\0w\0\0\0", b"\1\0\0\0\0\0\0\0")


def test_the_model_workspace_shadows_the_base_one(simulink):
    base = {"InitFcn": "K = 1;"}
    coded = simulink.load(GAIN, model=base | {"WSDataSource": "MATLAB Code", "WSMATLABCode": "K = 2;"})
    stored = simulink.load(GAIN, model=base, parts={"simulink/modelWorkspace.mxarray": stream_of({"K": 3.0})})
    stream = stream_of({"Name": "K", "Value": 4.0})
    text = "".join(binascii.b2a_uu(stream[at : at + 45]).decode()[1:-1] for at in range(0, len(stream), 45))
    path = simulink.write(GAIN, [], "classic", base | {"WSMdlFileData": "DataTag0"})
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    path.write_text(path.read_text() + f'MatData {{\nDataRecord {{\nTag DataTag0\nData "{escaped}"\n}}\n}}\n')
    assert [model.variables["K"] for model in (coded.model, stored.model, lw.load(path))] == [2, 3, 4]


def test_missing_variables_are_listed_together_and_can_be_filled_in(simulink):
    block = {"type": "Gain", "Gain": "A - B*K", "Multiplication": "Matrix(K*u)"}
    imported = simulink.through(block, "x0*p.scale", model={"InitFcn": "A = 2*A0; K = hinfsyn(1);\nabsent_script"})
    assert imported.report.missing.keys() == {"A0", "B", "K", "x0", "p_scale"}
    assert "line 1: hinfsyn" in imported.report.missing["K"]
    assert "calls absent_script" in str(imported.report)
    assert "no value yet" in imported.model.check()[0].message
    filled = {"A0": "eye(2)", "B": "[0; 1]", "K": [[3, 4]], "x0": [1, 1], "p_scale": 1}
    assert imported.model.run(engine="python", variables=filled)["out.1"][0].tolist() == [2, -5]


def test_a_value_that_need_not_be_matlabs_is_reported(simulink):
    report = simulink.load(GAIN, model={"InitFcn": "K = place([0 1; 0 0], eye(2), [-1 -2]);"}).report
    assert "the same poles as MATLAB but another gain" in str(report)


def test_a_sweep_in_a_script_gives_its_first_value(simulink):
    (simulink.folder / "sweep.m").write_text("for K = [4 5 6]\n sim('plant'); plot(y)\nend")
    imported = simulink.load(GAIN)
    assert imported.model.variables == {"K": 4}
    assert "sweep.m, at its first call of sim" in imported.report.sources


def test_a_missing_variable_may_have_the_name_of_a_function(simulink):
    imported = simulink.load(GAIN, model={"InitFcn": "K = 2*length + filter;"})
    assert set(imported.report.missing) == {"length", "filter"}


def test_a_missing_variable_names_its_first_cause(simulink):
    (simulink.folder / "setup.m").write_text("a = fzero(1);\nb = a;\nK = b;")
    assert simulink.load(GAIN).report.missing["K"].endswith("line 1: fzero is neither defined nor a supported function")


def test_a_script_that_a_script_calls_in_vain_is_in_the_report(simulink):
    (simulink.folder / "setup.m").write_text("K = 1;\nretune\ngrid")
    assert list(simulink.load(GAIN).report.differences) == ["setup.m calls retune, which is not beside the model"]


def test_a_function_in_a_file_gives_a_struct_through_its_local_functions(simulink):
    (simulink.folder / "rig.m").write_text("function p = rig\np.k = twice(2);\nfunction y = twice(x)\ny = 2*x;")
    assert simulink.response({"type": "Constant", "Value": "p.k"}, model={"InitFcn": "p = rig;"})[0] == 4


def test_the_callback_of_a_block_defines_variables(simulink):
    assert simulink.load({"k": GAIN["k"] | {"InitFcn": "K = 3;"}}).model.variables == {"K": 3}
