import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import loopwright as lw
from loopwright.diagram.results.result_writing import writing

SUFFIXES = [".csv", ".npz", ".mat"]
RANDOM = np.random.default_rng(1)
NAMES = ["time", "j", "about", "a b", "a_b", "=1+1", "-x;@y", "'=q", 'é, "θ"/inner', "7"]


@pytest.fixture
def result(make):
    signals = {name: RANDOM.normal(size=5) * 1e-7 for name in NAMES}
    return make(np.arange(5) * 0.1, signals | {"v": RANDOM.normal(size=(5, 3)), "m": RANDOM.normal(size=(5, 2, 3))})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_written_in_pieces_reads_back_to_the_bit(result, suffix, tmp_path):
    with writing(tmp_path / f"r{suffix}") as write:
        for rows in (slice(0, 2), slice(2, 2), slice(2, 5)):
            write(replace(result, time=result.time[rows], values=result.values[rows]))
    again = lw.Result.load(tmp_path / f"r{suffix}")
    assert again.time.tolist() == result.time.tolist()
    assert [again[name].tolist() for name in again] == [result[name].tolist() for name in result]
    assert again.names[2:] == result.names[2:]
    if suffix != ".csv":
        assert again.recording == result.recording


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_jumps_are_kept(sawtooth, suffix, tmp_path):
    sawtooth.save(tmp_path / f"r{suffix}")
    again = lw.Result.load(tmp_path / f"r{suffix}")
    assert (again.j.tolist(), again["x"].tolist()) == ([0, 1, 3, 3], [0, 0.5, 0, 1])
    np.testing.assert_equal(vars(again.jumps), vars(sawtooth.jumps))
    assert again.notes == (() if suffix == ".csv" else ("a note",))


def test_a_csv_file_holds_the_hybrid_arc(sawtooth, tmp_path):
    sawtooth.save(tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().split() == [
        "time,j,x", "0.0,0,0.0", "0.5,0,0.5", "0.5,1,0.0", "1.0,1,0.5",
        "2.0,1,1.5", "2.0,2,9.0", "2.0,2,9.0", "2.0,3,0.0", "2.0,3,0.0", "3.0,3,1.0",
    ]  # fmt: skip


def test_other_programs_read_the_files_plainly(result, tmp_path):
    for suffix in SUFFIXES:
        result.save(tmp_path / f"r{suffix}")
    frame = pd.read_csv(tmp_path / "r.csv")
    assert list(frame)[:9] == ["time", "time.1", "j.1", "about", "a b", "a_b", "'=1+1", "'-x;'@y", "''=q"]
    np.testing.assert_allclose(frame["m[1,2]"], result["m"][:, 1, 2], rtol=1e-12)
    with np.load(tmp_path / "r.npz") as arrays:
        assert arrays["v"].tolist() == result["v"].tolist()
        assert json.loads(arrays["about"].item())["seed"] == 7
    matlab = loadmat(tmp_path / "r.mat")
    assert matlab["a_b_1"].tolist() == result["a_b"][:, None].tolist()
    assert all(name.isidentifier() and name.isascii() for name in matlab)
    assert json.loads(matlab["about"].item())["solver"] == "rk4"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_frozen_results_still_read(suffix):
    result = lw.Result.load(Path(__file__).with_name("frozen") / f"format_1{suffix}")
    assert result.time.tolist() == [0, 0.25, 0.5, 0.75, 1]
    np.testing.assert_allclose(result["lag"], 2 * (1 - np.exp(-2 * result.time)), atol=1e-11)
    assert result["pair"].tolist() == [[1, -2]] * 5
    if suffix != ".csv":
        assert (result.about["seed"], result.about["version"]) == (3, "0.1.0")
        assert result["scope.response"].tolist() == result["lag"].tolist()


@pytest.mark.parametrize(("suffix", "rows"), [(".csv", 500), (".npz", 20_000)])
def test_memory_does_not_grow_with_the_run(make, suffix, rows, tmp_path):
    piece = make(np.arange(rows), {"x": RANDOM.normal(size=(rows, 2))})

    def peak(pieces):
        tracemalloc.start()
        with writing(tmp_path / f"r{suffix}") as write:
            for _ in range(pieces):
                write(piece)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(40) < 1.5 * peak(2)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_export_leaves_the_old_file(result, suffix, tmp_path):
    (tmp_path / f"r{suffix}").write_text("old")
    with pytest.raises(MemoryError), writing(tmp_path / f"r{suffix}") as write:
        write(result)
        raise MemoryError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(lw.ModelError, match="not a result"):
        lw.Result.load(tmp_path / f"r{suffix}")


def test_a_run_too_long_for_mat_is_refused_at_its_first_piece(result, tmp_path):
    result.about["stop"] = 1e9
    with pytest.raises(lw.ModelError, match="2 GB"), writing(tmp_path / "r.mat") as write:
        write(result)


def test_conveniences(make, sawtooth):
    assert ("x.1" in sawtooth, "y" in sawtooth, list(sawtooth)) == (True, False, ["x"])
    assert sawtooth.to_pandas().loc[1.0].to_dict() == {"j": 1, "x": 0.5}
    assert repr(sawtooth).split("\n")[1:] == ["  time  3", "  j     3", "  x     1", "a note"]
    assert "<th>&lt;b&gt;</th><td>[1, 2]</td>" in make([0], {"<b>": [[1, 2]]})._repr_html_()
