import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import loopwright as lw
from loopwright.blocks.kit.datafiles import read_table

TIME = [0, 0.5, 1.5]
VALUES = [[1.25, -3], [1234.5, 4], [2, 5]]
BODY = "0,1.25,-3\n0.5,1234.5,4\n1.5,2,5\n"
CLEAN = "time,speed,débit\n" + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def timed(heading, *times):
    return f"{heading},speed,débit\n" + "".join(f"{t},{a},{b}\n" for t, (a, b) in zip(times, VALUES, strict=True))


def read(tmp_path, content, columns=("speed", "débit"), **options):
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, columns, **options)


def assert_clean(table):
    assert (table.time.tolist(), table.values.tolist()) == (TIME, VALUES)


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "stray byte": "# ü ".encode() + b"\xb0\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "grouped": GERMAN.replace("1234", "1.234"),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": CLEAN.replace("1234.5", '"1,234.5"').replace("1.25", '"1.25"'),
    "quoted decimal commas": "".join(f'"{line}"\n' for line in GERMAN.replace(";", '","').split()),
    "savetxt": "# " + CLEAN.replace(",", "   "),
    "headings": " TIME (s) , Speed [m/s],De\u0301bit \n" + BODY,
    "title and units": "Rig 4, second try\nRate,100\n\ntime,speed,débit\ns,m/s,1\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\n", ",\n,,\n\n"),
    "comments": "# made by a logger, v2\n" + CLEAN + "# end\n",
    "headings twice": CLEAN.replace("1.5,2,5", "time,speed,débit\n1.5,2,5"),
    "matlab comment": "% " + CLEAN.replace(",", " "),
    "past midnight": timed("time", "23:59:59.5", "00:00:00", "00:00:01"),
    "minus": CLEAN.replace("-3", "−3"),
    "index first": ",T,speed,débit,time\n0,9,1.25,-3,0\n1,8,1234.5,4,0.5\n2,7,2,5,1.5\n",
    "milliseconds": timed("time_ms", 0, 500, 1500),
    "unit in its row": timed("time", 0, 500, 1500).replace("\n", "\n[ms],,\n", 1),
    "iso": timed("when", "2024-12-31T23:59:59.5Z", "2025-01-01T00:00:00Z", "2025-01-01T01:00:01+01:00"),
    "day first": timed("when", "31/12/2024 23:59:59.5", "01/01/2025 00:00:00", "01/01/2025 00:00:01"),
    "month first": timed("when", "1/31/24 11:59:59.5 PM", "2/1/24 12:00:00 AM", "2/1/24 12:00:01 AM"),
    "one day": timed("when", "01/02/2024 10:00:00", "01/02/2024 10:00:00.5", "01/02/2024 10:00:01.5"),
    "month names": timed("when", "31-Dec-2024 23:59:59.5", '"Jan 1, 2025 0:00"', "1 January 2025 00:00:01"),
    "time of day": timed("time", "10:59:59.5", "11:00:00", "11:00:01"),
    "date apart": timed("Date,Time", "31.12.2024,23:59:59.5", "1.1.2025,00:00:00", "1.1.2025,00:00:01"),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(form, tmp_path):
    assert_clean(read(tmp_path, FORMS[form]))
    if form != "index first":
        assert_clean(read(tmp_path, FORMS[form], ()))


def test_columns_by_number_without_headings(tmp_path):
    assert_clean(read(tmp_path, BODY, ()))
    assert read(tmp_path, BODY, ["2"]).values.tolist() == [[-3], [4], [5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.5,", "0.25,"), 'row 4: "time" runs backwards, from 0.5 to 0.25'),
        (CLEAN.replace("1.25", ""), 'row 2: "speed" is missing'),
        ("title\n\n" + CLEAN.replace(",4", ""), 'row 5: "débit" is missing'),
        (CLEAN.replace("\n0,", "\n#DIV/0!,"), 'row 2: "time" is "#DIV/0!", which is no number'),
        (CLEAN.replace("1234.5", "1234,5"), "row 3 has 4 cells where 3 are expected"),
        (CLEAN.replace("1234.5", '"1234.5'), "row 3 has a quote that is not closed"),
        ("time;speed;débit\n0;1,234;1\n1;2;3", 'row 2: "speed" is "1,234", which may be 1234 or 1.234'),
        (timed("time", "01/02/2024", "01/03/2024", "01/04/2024"), "row 3: .* day and month may be either way"),
        (timed("time", "2024-01-01 0:00", "2024-01-01 1:00Z", "2024-01-02"), "row 3: .* zone"),
        (CLEAN.replace("speed", "sped"), 'no column "speed"; did you mean "sped"'),
        (CLEAN.replace("débit", "speed"), "columns 2 and 3"),
        ("time,speed,débit\n", "no rows of numbers"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_message_names_the_row_and_the_cause(content, message, tmp_path):
    with pytest.raises(lw.BlockError, match=rf"0\.csv: .*{message}"):
        read(tmp_path, content)


def test_options_settle_what_is_ambiguous(tmp_path):
    for decimal, value in [("comma", 1.234), ("point", 1234)]:
        assert read(tmp_path, "t;u\n0;1,234", (), decimal=decimal).values.item() == value
    text = timed("time", "01/02/2024", "01/03/2024", "01/04/2024")
    assert (read(tmp_path, text, dates="day first").time / 86400).tolist() == [0, 29, 60]
    assert (read(tmp_path, text, dates="month first").time / 86400).tolist() == [0, 1, 2]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("Data")
    start = datetime.datetime(2024, 1, 2, 3, 4, 5)
    rows = [[None, start + datetime.timedelta(seconds=t), *row] for t, row in zip(TIME, VALUES, strict=True)]
    rows[0][2] = "1,25"
    for row in [["Rig"], [], [None, "Stamp", "Speed", "Débit"], *rows]:
        page.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx"))
    with pytest.raises(lw.BlockError, match='did you mean "Data"'):
        read_table(tmp_path / "a.xlsx", sheet="Dat")


TABLE = np.column_stack([TIME, VALUES])


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"a": TABLE[:, 1], "rate": 100, "b": TABLE[:, 2], "t": TIME, "note": "text"},
        {"time": TIME, "x": VALUES},
        {"time": TIME, "x": TABLE[:, 1:].T},
        {"data": TABLE},
        {"data": TABLE.T},
    ],
)
def test_arrays(arrays, suffix, tmp_path):
    path = tmp_path / f"a{suffix}"
    savemat(path, arrays) if suffix == ".mat" else np.savez(path, **arrays)
    assert_clean(read_table(path))


def test_a_struct_with_time(tmp_path):
    savemat(tmp_path / "a.mat", {"out": {"time": TIME, "signals": {"values": VALUES}}})
    assert_clean(read_table(tmp_path / "a.mat"))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".xlsx"])
def test_damaged_files(suffix, tmp_path):
    (tmp_path / f"a{suffix}").write_bytes(b"PK\3\4 and no more")
    with pytest.raises(lw.BlockError, match="damaged"):
        read_table(tmp_path / f"a{suffix}")


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", time=TIME, x=np.array([{}, {}, {}]), y=TIME)
    assert read_table(tmp_path / "a.npz").names == ("y",)


@given(st.text('0123,.;\t "\n-:/e#t', max_size=40))
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, text):
    try:
        table = read(tmp_path_factory.mktemp("any"), text, ())
    except lw.BlockError as error:
        assert str(error).startswith("0.csv: ")
    else:
        assert np.isfinite(table.values).all() and (np.diff(table.time) >= 0).all()


def playing(tmp_path, **parameters):
    model = lw.Model()
    model.path = tmp_path / "m.toml"
    model.add("file", "FromFile", **parameters)
    return model


def test_the_block_interpolates_or_holds(tmp_path):
    (tmp_path / "d.csv").write_bytes(CLEAN.encode())
    line = playing(tmp_path, path="d.csv", columns=["speed"]).run(stop=2, step=0.125)
    np.testing.assert_allclose(line["file"], np.interp(line.time, TIME, TABLE[:, 1]), rtol=1e-14)
    held = playing(tmp_path, path="d.csv", interpolation="hold").run(stop=2, step=0.5)
    assert held["file"].tolist() == [VALUES[row] for row in (0, 1, 1, 2, 2)]


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat"])
def test_a_result_plays_back(suffix, tmp_path):
    model = lw.Model()
    model.add("wave", "Sine", frequency=[1, 2])
    result = model.run(stop=1, step=0.125)
    result.save(tmp_path / f"r{suffix}")
    again = playing(tmp_path, path=f"r{suffix}", columns=["wave"]).run(stop=1, step=0.125)
    assert again["file"].tolist() == result["wave"].tolist()


def test_a_check_reports_a_missing_file_and_dates_in_disguise(tmp_path):
    model = playing(tmp_path, path="d.csv")
    assert "d.csv cannot be read" in model.check()[0].message
    (tmp_path / "d.csv").write_text("time,u\n45323.5,1\n45323.6,2")
    assert "if its times are dates" in model.check()[0].message


@pytest.mark.parametrize(("name", "encoding"), [("Скорость", "cp1251"), ("prędkość", "cp1250"), ("速度表", "cp932")])
def test_the_wanted_columns_settle_the_code_page(tmp_path, name, encoding):
    assert_clean(read(tmp_path, f"time,speed,{name}\n{BODY}".encode(encoding), ("speed", name.lower())))


@pytest.mark.parametrize(
    ("dates", "times"),
    [
        ("spreadsheet", [f"{45292.75 + t / 86400:.10f}" for t in TIME]),
        ("unix", [1700000000.1 + t for t in TIME]),
        ("unix", [1700000000123 + round(1000 * t) for t in TIME]),
    ],
)
def test_dates_written_as_numbers_count_from_the_first_row(tmp_path, bench, dates, times):
    assert_clean(read(tmp_path, timed("when", *times), dates=dates))
    (problem,) = bench("FromFile", path=str(tmp_path / "0.csv")).check()
    assert f'"{dates}"' in str(problem)


@pytest.mark.parametrize("columns", [2, "2", [2], ["2"]])
def test_a_number_picks_one_column(tmp_path, bench, columns):
    (tmp_path / "a.csv").write_text(BODY)
    assert bench("FromFile", path=str(tmp_path / "a.csv"), columns=columns).run(stop=2)["it"][-1].tolist() == 5
