import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopwright import Model
from loopwright.diagram.results import Channel, Jumps, Recording, Result
from loopwright.gui.running import history, runs
from loopwright.gui.running.difference import Difference
from loopwright.gui.running.history import BUDGET, Chunk, Extent, History

RECORDING = Recording({"y": Channel("y", 0, (3,))})


@given(st.integers(1, 400), st.integers(1, 3000), st.lists(st.integers(1, 399), max_size=8))
def test_thinning_keeps_true_samples_and_every_extreme_however_the_run_is_cut(count, budget, cuts):
    time, values = np.arange(count) * 0.5, np.random.default_rng(count).standard_normal((count, 3))
    extent = Extent.of(Result(time, values, RECORDING), time[-1], 0.5, budget)
    run, every = History(extent), extent.every
    for start, end in itertools.pairwise(sorted({0, count, *(cut for cut in cuts if cut < count)})):
        run.append(Chunk.of(Result(time[start:end], values[start:end], RECORDING), start, every))
    assert np.array_equal(run.time, time[::every])
    assert np.array_equal(run.result["y"], values[::every])
    buckets = [values[start : start + every, 1] for start in range(0, count, every)]
    assert np.array_equal(run.bounds(1), [[min(b) for b in buckets], [max(b) for b in buckets]])
    assert (run.now, list(run.latest)) == (time[-1], list(values[-1]))
    assert bool(run.thinning) == (every > 1)
    assert run.result.about.get("every", 1) == every


@given(st.integers(1, 100_000), st.integers(1, 10**13))
def test_any_run_fits_the_budget(columns, steps):
    extent = Extent.of(Result(np.zeros(1), np.zeros((1, columns)), RECORDING), steps, 1.0)
    tables = 3 if extent.every > 1 else 1
    assert extent.rows * (tables * columns + 2) <= BUDGET
    assert extent.rows * extent.every > steps


def test_jumps_past_their_budget_are_dropped_and_that_is_said(monkeypatch):
    monkeypatch.setattr(history, "JUMP_BUDGET", 40)
    recording = Recording(RECORDING.channels, hybrid=True)
    jumps = Jumps(np.linspace(0, 1, 9), np.arange(1.0, 10), np.zeros((9, 3)), np.ones((9, 3)))
    piece = Result(np.arange(2.0), np.zeros((2, 3)), recording, np.array([0.0, 9.0]), jumps)
    run = History(Extent.of(piece, 1, 1))
    run.append(Chunk.of(piece, 0, 1))
    assert list(run.result.jumps.j) == [1, 2, 3, 4, 5]
    assert run.thinning == "only the first 5 jumps are marked"


@given(st.lists(st.integers(1, 90), min_size=1, max_size=30))
def test_a_run_with_no_end_keeps_its_latest_samples_and_jumps_in_the_same_room(sizes):
    recording, seen, run = Recording(RECORDING.channels, hybrid=True), 0, None
    for size in sizes:
        time = np.arange(seen, seen + size, dtype=float)
        values = np.tile(time[:, None], 3)
        piece = Result(time, values, recording, time, Jumps(time, time, values, -values))
        run = run or History(Extent.of(piece, np.inf, 1, budget=300))
        exported = run.result if size % 2 else piece
        before = exported.values.copy()
        run.append(Chunk.of(piece, seen, 1))
        seen += size
        assert min(seen, 30) <= run.count <= 60
        assert run.time.tolist() == run.samples(2).tolist() == run.j.tolist() == list(range(run.dropped, seen))
        assert run.jumps.before[:, 0].tolist() == list(range(run.dropped + (run.dropped > 0), seen))
        assert np.array_equal(exported.values, before)


def whole(time, values):
    return History.whole(Result(time, values[:, None], Recording()))


@pytest.mark.parametrize("swapped", [False, True])
def test_a_difference_is_taken_at_the_coarser_times_where_both_have_samples(swapped):
    fine, coarse = np.linspace(0, 10, 500_001), np.linspace(5, 15, 250_001)
    terms = [whole(fine, np.sin(fine)), whole(coarse, np.cos(coarse))][:: -1 if swapped else 1]
    difference = Difference(terms[0], 0, terms[1], 0)
    assert [difference.catch_up(), difference.catch_up()] == [False, True]
    assert np.array_equal(difference.time, coarse[coarse <= 10])
    expected = np.sin(difference.time) - np.cos(difference.time)
    np.testing.assert_allclose(difference.samples(0), -expected if swapped else expected, atol=1e-9)


def test_earlier_runs_stay_within_their_memory_and_pinned_ones_stay(monkeypatch):
    kept, said = runs.Runs(), []
    kept.said.connect(said.append)
    history = whole(np.arange(100.0), np.zeros(100))
    monkeypatch.setattr(runs, "MEMORY", 3 * history.size)
    for number in range(6):
        kept.begin(history, Model(), replacing=False)
        if number == 0:
            kept.pin(kept.newest, True)
    assert ([run.name for run in kept.all], said) == (["Run 6", "Run 5", "Run 4", "Run 1"], [])
    for run in kept.all[::-1]:
        kept.pin(run, True)
    assert [run.pinned for run in kept.all] == [False, True, True, True]
    assert "No room to keep Run 6" in said.pop()
    kept.begin(history, Model(), replacing=False)
    assert [run.name for run in kept.all] == ["Run 7", "Run 5", "Run 4", "Run 1"]
    assert "No room to keep Run 6" in said.pop()
