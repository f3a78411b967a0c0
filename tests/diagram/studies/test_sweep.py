import contextlib
import csv
import logging
import math
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.studies.sweeping import lanes
from loopwright.diagram.studies.sweeping.sweep_design import design
from loopwright.diagram.studies.sweeping.sweep_rows import spread

METRICS = ["e=rms(x)", "ok=final(x) > 0.5"]


@pytest.fixture
def model(build, tmp_path):
    """x' = a x + gain * data + noise, with the data file read by a subsystem file in another folder."""
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "drive.csv").write_text("time,u\n0,1\n1,2\n")
    part = build("f -> o", f=("FromFile", {"path": "drive.csv"}), o=("Outport", {}))
    part.path = tmp_path / "parts" / "part.toml"
    part.save()
    model = build(
        "drive -> x.u; noise -> x.n",
        {"stop": 1, "step": 0.001},
        drive=("Subsystem", {"path": "parts/part.toml"}),
        noise=("Noise", {"std": 1, "period": 0.1}),
        x=("NonlinearPlant", {"inputs": ["u", "n"], "code": "dx = a * x + u + n\ny = x"}),
    )
    model.variables["a"] = -1
    model.path = tmp_path / "model.toml"
    model.save()
    return model


def stop_at(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_each_row_is_the_run_that_it_names(model):
    rows = lw.sweep(model.varied(seed=7), {"a": [-1, -2], "noise.std": "0:0.2:3"}, seeds=2, metrics=METRICS)
    frame = rows.to_pandas()
    assert list(frame) == ["a", "noise.std", "seed", "e", "ok", "status"] and len(frame) == 12
    assert len(frame.drop_duplicates(["a", "noise.std", "seed"])) == 12 and set(frame["seed"]) == {7, 8}
    for _, row in frame.iterrows():
        x = model.run(seed=row["seed"], variables={"a": row["a"], "noise.std": row["noise.std"]})["x"]
        assert (row["e"], row["ok"], row["status"]) == (np.sqrt(np.mean(x**2)), x[-1] > 0.5, "ok")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,-3", [1, 2.5, -3]),
        ("0:0.4:5", [0, 0.1, 0.2, 0.3, 0.4]),
        ("logspace(0, 2, 3)", [1, 10, 100]),
        ("[1, 2],[3, 4]", ["[1, 2]", "[3, 4]"]),
        (np.arange(2), [0, 1]),
    ],
)
def test_ways_to_write_a_grid(model, text, values):
    assert design(model, {"std": text}, 1, None).grid == {"noise.std": values}


def test_words_and_settings_can_be_varied():
    model = lw.load("cam_constrained")
    rows = lw.sweep(model, {"method": "improved,newton", "stop": [10, 20]}, metrics="m=final(seeker.x)[0]")
    assert rows["method"].tolist() == ["improved"] * 2 + ["newton"] * 2
    assert rows["m"][3] == model.run(stop=20, variables={"method": "'newton'"}, record=["seeker.x"])["seeker.x"][-1, 0]


def test_random_draws_follow_their_laws_and_do_not_disturb_each_other(model):
    laws = {"a": "normal(-2, 0.5)", "noise.std": "loguniform(0.01, 100)", "noise.mean": "uniform(1, 3)"}
    drawn = design(model, laws, 1, 4000).drawn
    assert [np.mean(drawn["a"]), np.std(drawn["a"])] == pytest.approx([-2, 0.5], abs=0.03)
    assert np.percentile(np.log10(drawn["noise.std"]), [0, 25, 100]) == pytest.approx([-2, -1, 2], abs=0.1)
    assert np.percentile(drawn["noise.mean"], [0, 50, 100]) == pytest.approx([1, 2, 3], abs=0.05)
    assert design(model, {"a": laws["a"]}, 1, 10).drawn["a"] == drawn["a"][:10]


def test_a_run_that_diverges_or_cannot_start_is_a_row_with_its_cause(model):
    rows = lw.sweep(model, {"noise.std": [-1, 1], "a": [2000, -1]}, metrics=METRICS)
    assert ["std" in rows["status"][0], "not finite" in rows["status"][2], rows["status"][3]] == [True, True, "ok"]
    assert np.isnan(rows["e"][:3]).all() and rows["ok"][:3].tolist() == [0, 0, 0]
    assert "3 of 4 runs failed" in repr(rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"noise.sdt": [1]}}, 'did you mean "noise.std"'),
        ({"vary": {"a": "0:1"}}, "FIRST:LAST:COUNT"),
        ({"vary": {"a": "1,,2"}}, "empty"),
        ({"vary": {"a": []}}, "none"),
        ({"vary": {"a": "uniform(2, 1)"}}, "low ≤ high"),
        ({"vary": {"a": "0:1:10000"}, "seeds": 10**5}, "keep it to"),
        ({"seeds": 0}, "whole number"),
        ({"draws": 5}, "nothing is random"),
        ({"resume": True}, "no file"),
        ({"out": "rows.xlsx"}, "CSV"),
    ],
)
def test_wrong_calls_are_refused(model, arguments, message):
    with pytest.raises(lw.ModelError, match=message):
        lw.sweep(model, **arguments)


def test_plots_show_the_percentiles_and_keep_names_as_text(model, tmp_path):
    rows = lw.sweep(model, {"a": "-3:-1:7", "noise.std": "1:2:7"}, seeds=3, metrics={"$e^$": "rms(x)"}, bands=["x"])
    finals = [model.run(seed=case.seed, variables=case.values)["x"][-1] for case in map(rows.design.case, range(147))]
    bands, heat, _ = rows.plot(tmp_path / "all.svg")
    assert bands.lines[0].get_ydata()[-1] == np.median(finals)
    assert heat.collections[0].get_array()[2, 1] == np.median(rows["$e^$"].reshape(7, 7, 3)[1, 2])
    assert "$e^$" in (tmp_path / "all.svg").read_text(encoding="utf-8")
    across, _ = rows.plot(tmp_path / "curve.png", "curve")
    assert across.lines[0].get_ydata().tolist() == np.median(rows["$e^$"].reshape(7, -1), axis=1).tolist()
    (histogram,) = rows.plot(tmp_path / "histogram.pdf", "histogram")
    assert sum(bar.get_height() for bar in histogram.patches) == 147


def test_a_time_that_never_comes_counts_in_the_median(model):
    rows = lw.sweep(model, {"noise.mean": [-50, 0, 50]}, metrics="first_time(x > 5)")
    assert np.isinf(rows["first_time(x > 5)"]).tolist() == [True, True, False]
    assert spread(rows["first_time(x > 5)"])[1] == math.inf


def test_a_variable_in_block_code_is_swept_without_compiling(model, caplog):
    model.run()
    with caplog.at_level(logging.INFO, "loopwright"):
        assert not lw.sweep(model, {"a": "-3:-2:5"}, jobs=1).failures
    assert not caplog.records


def test_no_cell_is_a_formula(model, tmp_path):
    lw.sweep(model, {"noise.std": ["-a", "+2"]}, metrics=["-final(x)"], out=tmp_path / "rows.csv")
    heading, first, second = csv.reader((tmp_path / "rows.csv").open())
    assert [heading[3], first[1], second[1]] == ["'-final(x)", "'-a", "'+2"]


class TestResume:
    @pytest.fixture
    def sweep(self, model, tmp_path):
        def run(model=model, seeds=30, metrics=METRICS, **more):
            return lw.sweep(model, {"a": [-1, 2000]}, seeds=seeds, metrics=metrics, out=tmp_path / "r.csv", **more)

        run()
        self.whole = (tmp_path / "r.csv").read_bytes()
        with pytest.raises(KeyboardInterrupt):
            run(progress=stop_at(0.01))
        return run

    def test_it_makes_only_what_is_missing_and_passes_over_a_torn_line(self, sweep, tmp_path):
        heading, *lines = self.whole.splitlines(keepends=True)
        marked = b"3,-1,3,123.0,1,ok\n"
        (tmp_path / "r.csv").write_bytes(b"".join([heading, lines[40], marked, lines[5], lines[5], lines[9][:12]]))
        sweep(resume=True)
        assert (tmp_path / "r.csv").read_bytes() == self.whole.replace(lines[3], marked)

    def test_bands_cover_the_earlier_runs_too(self, sweep, tmp_path):
        assert len(sweep(resume=True, bands=True).traces) == 60
        assert (tmp_path / "r.csv").read_bytes() == self.whole

    def test_changes_are_refused_and_the_rows_stay(self, sweep, model, tmp_path):
        kept = (tmp_path / "r.csv").read_bytes()
        changes = {
            "model.* changed": {"model": model.varied(stop=2)},
            "seeds": {"seeds": 9},
            "metrics": {"metrics": "t[0]"},
        }
        for message, change in changes.items():
            with pytest.raises(lw.ModelError, match=message):
                sweep(resume=True, **change)
        with pytest.raises(lw.ModelError, match="unfinished"):
            sweep()
        (tmp_path / "parts" / "drive.csv").write_text("time,u\n0,1\n1,3\n")
        with pytest.raises(lw.ModelError, match="a file that it reads"):
            sweep(resume=True)
        assert (tmp_path / "r.csv").read_bytes() == kept

    def test_moving_a_block_is_no_change_and_a_damaged_row_is_named(self, sweep, model, tmp_path):
        model.layout = {"blocks": {"x": {"x": 10, "y": 20}}}
        sweep(model, resume=True)
        (tmp_path / "r.csv").write_bytes(self.whole.replace(b"\n2,-1,2,", b"\n2,-1,5,"))
        with pytest.raises(lw.ModelError, match=r"r\.csv:4: this is not a row"):
            sweep(resume=True)


def test_a_killed_sweep_resumes_with_nothing_lost_or_doubled(model, tmp_path):
    out, whole = tmp_path / "rows.csv", lw.sweep(model, seeds=1500, metrics=METRICS, jobs=1)
    command = [sys.executable, "-m", "loopwright", "sweep", model.path, "--seeds=1500", "--step=0.001", f"--out={out}"]
    with subprocess.Popen([*command, *(f"--metric={metric}" for metric in METRICS)]) as process:
        wait_for(lambda: out.exists() and out.read_bytes().count(b"\n") > 3)
        process.kill()
    assert out.read_bytes().count(b"\n") < 1500
    lw.sweep(model, seeds=1500, metrics=METRICS, out=out, resume=True)
    assert out.read_bytes() == b"".join(whole.pages())


@pytest.mark.parametrize("killed", [False, True])
def test_helper_processes_give_the_same_bits_even_if_one_dies(model, monkeypatch, killed):
    arguments = {"vary": {"a": [-1, -2, 2000]}, "seeds": 20, "metrics": METRICS, "bands": True}
    alone, helpers = lw.sweep(model, jobs=1, **arguments), []
    work_here, work_in = lanes.work_here, lanes._work_in

    def work_later(work, study):
        wait_for(lambda: work.pace)
        if killed:
            helpers[0].kill()
            work_here(work, study)

    monkeypatch.setattr(lanes, "WORTH_SHARING", 0)
    monkeypatch.setattr(lanes, "_work_in", lambda helper, *more: (helpers.append(helper), work_in(helper, *more)))
    monkeypatch.setattr(lanes, "work_here", work_later)
    shared = lw.sweep(model, jobs=2, **arguments)
    assert list(shared.pages()) == list(alone.pages())
    assert np.array_equal(shared.traces[7], alone.traces[7])
    assert helpers[0].wait(30) is not None


@contextlib.contextmanager
def cluster(folder):
    """A scheduler and two worker processes on loopback, in a folder that has none of the model's files."""
    from distributed import LocalCluster

    folder.mkdir()
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--host=127.0.0.1"]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        places = os.environ | {"TMPDIR": str(folder)}
        workers = [subprocess.Popen(command, cwd=folder, env=places, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(local.scheduler.workers) == 2)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_bits(model, tmp_path):
    pytest.importorskip("distributed")
    arguments = {"vary": {"a": [-1, 2000], "noise.std": "uniform(0, 1)"}, "draws": 10, "seeds": 50, "metrics": METRICS}
    lw.sweep(model, jobs=1, out=tmp_path / "here.csv", **arguments)
    shares = []
    with cluster(tmp_path / "afar") as (address, workers):

        def progress(share):
            # The workers can then have the files only from the sweep itself.
            (tmp_path / "parts" / "drive.csv").unlink(missing_ok=True)
            both_work = len(list((tmp_path / "afar").glob("loopwright-*/*.csv"))) == 2
            if share >= 0.4 and both_work and not shares:
                workers[0].kill()
                shares.append(share)

        lw.sweep(model, scheduler=address, out=tmp_path / "afar.csv", progress=progress, **arguments)
    assert min(shares, default=math.inf) < 1
    assert (tmp_path / "afar.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()
