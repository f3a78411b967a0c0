import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.editing.revisions import differences, restore_values
from loopwright.diagram.results.comparing import counterpart, namesakes, read_signals


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat"])
def test_a_result_file_is_matched_by_the_names_of_its_signals(tmp_path, suffix):
    model = lw.load("pid_loop").varied(stop=0.1)
    model.run(record=["pid"]).save(tmp_path / f"old{suffix}")
    file, now = read_signals(tmp_path / f"old{suffix}"), model.run(record=["*"])
    pairs = namesakes(now.recording, file.recording)
    assert len(pairs) == 2
    assert np.array_equal(file.values[:, list(pairs)], now.values[:, list(pairs.values())])


def test_measured_data_are_matched_whatever_their_unit_and_case(tmp_path):
    (tmp_path / "log.csv").write_text("Rig 4\n\nZeit (ms);Plant [V];spare;remark\n0;0,5;1;cold\n250;1,5;2;\n")
    file, now = read_signals(tmp_path / "log.csv"), lw.load("pid_loop").run(stop=0).recording
    assert (file.time.tolist(), file.values[:, 0].tolist()) == ([0, 0.25], [0.5, 1.5])
    assert namesakes(now, file.recording) == {0: now.find("plant").start}


@pytest.mark.parametrize(
    ("text", "words"),
    [("time,y\n1,0\n0,1\n", "backwards"), ("time,y\n", "log.csv"), ("time,y\n0,1\n#N/A,2\n2,3\n", "row 3")],
)
def test_a_file_that_is_no_signal_is_refused_in_words(tmp_path, text, words):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(lw.ModelError, match=words):
        read_signals(tmp_path / "log.csv")


def test_a_renamed_signal_is_found_through_its_scope():
    model = lw.load("pid_loop").varied(stop=0)
    before = model.run(record=["*"]).recording
    model.rename("plant", "motor")
    after = model.run(record=["*"]).recording
    assert counterpart(after, after.find("motor").start, before) == before.find("plant").start


def test_values_are_compared_and_restored_at_every_level():
    old = lw.load("pid_loop")
    old.add("box", "Subsystem", variables={"k": 1})
    old.add("box/gain", "Gain")
    new = old.varied(stop=3, variables={"zeta": 0.9, "box.k": 2, "box/gain.gain": "k"})
    assert differences([old, new], {}) == {
        "[simulation] stop": [10, 3],
        "zeta": [0.2, 0.9],
        "box.k": [1, 2],
        "box/gain.gain": [1, "k"],
    }
    new.variables["later"] = 4
    new.add("extra", "Gain", gain="later")
    assert restore_values(new, old) == ["later"]
    assert (differences([old, new], {}), new.variables["later"]) == ({}, 4)


def test_a_missing_value_in_a_file_is_a_gap(tmp_path):
    (tmp_path / "log.csv").write_text("time,y,z\n0,,1\n1,2,\n2,3,#N/A\n3,,\n4,5,6\n")
    expected = [[np.nan, 1], [2, np.nan], [3, np.nan], [np.nan, np.nan], [5, 6]]
    np.testing.assert_array_equal(read_signals(tmp_path / "log.csv").values, expected)


def test_a_column_that_is_logged_in_every_second_row_is_a_line(tmp_path):
    (tmp_path / "log.csv").write_text("time,fast,slow\n0,0,0\n1,1,\n2,,4\n3,3,\n4,4,8\n5,5,\n")
    record = read_signals(tmp_path / "log.csv")
    np.testing.assert_array_equal(record["slow"], [0, 2, 4, 6, 8, np.nan])
    np.testing.assert_array_equal(record["fast"], [0, 1, np.nan, 3, 4, 5])
