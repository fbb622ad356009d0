"""The example file, saved in each way that people save files, gives the clean file's result."""

import csv
import gzip
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import cimfpga

EXAMPLE = Path(__file__).parents[3] / "examples" / "seattle-weather.csv"
TEXT = EXAMPLE.read_text()
HEADER, *ROWS = csv.reader(TEXT.splitlines())
CLEAN = pd.read_csv(EXAMPLE, parse_dates=["date"])
NUMBERS = CLEAN[["day_of_year", "temp_max"]]
WANTED = ["date", "day_of_year", "temp_max"]


def text(delimiter=",", header=HEADER, cell=str):
    rows = [[row[0], *map(cell, row[1:-1]), row[-1]] for row in ROWS]
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows] if row)


def dated(form):
    rows = [[format(date.fromisoformat(day), form), *rest] for day, *rest in ROWS]
    return "".join(";".join(row) + "\n" for row in [HEADER, *rows])


def comma(number):
    return number.replace(".", ",")


def with_line(index, line):
    lines = TEXT.split("\n")
    return "\n".join([*lines[:index], line, *lines[index:]])


TEXT_COPIES = {
    "clean": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "cp1252": TEXT.replace("drizzle", "bruine légère").encode("cp1252"),
    "shift-jis": TEXT.replace("drizzle", "霧雨の表").encode("cp932"),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "gzip": gzip.compress(TEXT.encode()),
    "tabs": text("\t"),
    "one space": text(" "),
    "aligned": text("   ", cell="{:>8}".format),
    "bars": text(" | "),
    "space after comma": text(", "),
    "quoted": text(cell='"{}"'.format),
    "line break in a cell": TEXT.replace("drizzle", '"light,\nrain"'),
    "semicolons and decimal commas": text(";", cell=comma),
    "spaces and decimal commas": text(" ", cell=comma),
    "quoted decimal commas": text(cell=lambda number: f'"{comma(number)}"'),
    "excel's sep line": "sep=;\n" + text(";"),
    "separator ends each line": TEXT.replace("\n", ",\n"),
    "exponents": text(cell=lambda number: f"{float(number):+.6E}"),
    "minus sign": text(cell=lambda number: number.replace("-", "−")),
    "brackets": text(cell=lambda number: f"({number[1:]})" if "-" in number else number),
    "unit in each cell": text(cell="{} °C".format),
    "title": "Seattle weather, 2012 to 2015\n\n" + TEXT,
    "padded title": "Seattle,,,,,,\nExported:,2016-01-01,,,,,\nRows,1461,,,,,\n,,,,,,\n" + TEXT,
    "units row": with_line(1, ",days,mm,°C,°C,m/s,"),
    "group row": "When,,Rain,Temperature,,Other,\n" + TEXT,
    "commented header": "# NOAA\n# " + text(" "),
    "comment among the data": with_line(700, "# logger restarted"),
    "empty rows": with_line(9, "\n   \n,,,,,,") + "\n,,,,,,\n",
    "other spelling of names": text(header=[f" {n.replace('_', ' ').title()} " for n in HEADER]),
    "units in names": text(header=[f"{name} (x)" for name in HEADER]),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%Y"),
    "dots": dated("%d.%m.%Y"),
    "short years": dated("%m/%d/%y"),
    "short years first": dated("%y/%m/%d"),
    "year first": dated("%Y/%m/%d"),
    "month names": dated("%d-%b-%y"),
    "long dates": dated("%B %d, %Y"),
    "with the time": dated("%m/%d/%Y 12:00:00 AM"),
    "with a zone": dated("%Y-%m-%dT02:00:00+02:00"),
}


def assert_clean(table, columns=WANTED):
    for index, name in enumerate(columns):
        np.testing.assert_array_equal(table.iloc[:, index], CLEAN[name])


@pytest.mark.parametrize("name", TEXT_COPIES)
@pytest.mark.filterwarnings("error")
def test_text(name, read):
    assert_clean(read(TEXT_COPIES[name], WANTED))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_no_header(delimiter, read):
    assert_clean(read(text(delimiter, header=[]), ["1", "2", "4"]))


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", " ,", "'.", "\u202f,"])
def test_thousands_separators(group, mark, read):
    def cell(number):
        return f"{float(number) * 100:,.1f}".translate({ord(","): group, ord("."): mark})

    table = read(text(";", cell=cell), ["day_of_year", "temp_max"])
    np.testing.assert_allclose(table, NUMBERS * 100)


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "NaN", "null", "None", "-", "?", "#N/A", "#DIV/0!"]
)
def test_missing_values(word, read):
    table = read(with_line(1, f"2011-12-31,365,0,{word},0,0,rain"), ["day_of_year", "temp_max"])
    result = cimfpga.cim(table.day_of_year, table.temp_max, msi=1 / 8, backend="golden")
    assert (result.n, result.dropped) == (1461, 1)
    assert_clean(table[1:], table.columns)


def test_totals_are_reported_and_left_out(read):
    with pytest.warns(cimfpga.CimWarning, match="line 1463 .'Total'. is taken as a footer"):
        assert_clean(read(TEXT + "Total,267546,4426,24017,12031,4735,\n", WANTED))


def test_workbook_with_notes_title_and_margin(tmp_path):
    with pd.ExcelWriter(tmp_path / "w.xlsx") as book:
        pd.DataFrame({"Notes": ["From NOAA"]}).to_excel(book, sheet_name="About", index=False)
        CLEAN.to_excel(book, sheet_name="Days", startrow=2, startcol=1, index=False)
        book.sheets["Days"]["A1"] = "Seattle"
    assert_clean(cimfpga.read_table(tmp_path / "w.xlsx", WANTED))


def test_parquet(tmp_path):
    CLEAN.set_axis(CLEAN.index.to_numpy() ** 2).to_parquet(tmp_path / "w.parquet")
    table = cimfpga.read_table(tmp_path / "w.parquet")
    assert list(table.columns) == HEADER
    assert_clean(table, HEADER)


@pytest.mark.parametrize("version", ["1.2", "1.3"])
def test_gct(version, read):
    days = "\t".join(CLEAN.date.astype(str))
    head = {
        "1.2": f"#1.2\n2\t1461\nName\tDescription\t{days}\n",
        "1.3": f"#1.3\n2\t1461\t1\t1\nid\tnote\t{days}\nsky\tna\t"
        + "\t".join(CLEAN.weather)
        + "\n",
    }[version]
    genes = "".join(f"{n}\tna\t" + "\t".join(CLEAN[n].astype(str)) + "\n" for n in NUMBERS)
    table = read(head + genes)
    assert list(table.columns) == list(NUMBERS.columns)
    assert_clean(table, NUMBERS.columns)
    assert read(head + genes, ["2012-01-02"]).iloc[:, 0].tolist() == [2, 10.6]


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, NUMBERS.to_numpy()),
        lambda file: np.save(file, NUMBERS.to_numpy().T),
        lambda file: np.save(file, np.asfortranarray(NUMBERS.to_numpy(">f8"))),
        lambda file: np.save(file, NUMBERS.to_records(index=False)),
        lambda file: np.savez(file, day=NUMBERS.day_of_year, temp=NUMBERS.temp_max, rate=1),
        lambda file: np.savez_compressed(file, NUMBERS.to_numpy()),
        lambda file: np.savetxt(file, NUMBERS, header="day temp"),
    ],
    ids=["columns", "rows", "big-endian", "records", "vectors", "compressed", "savetxt"],
)
def test_numpy(save, tmp_path):
    with open(tmp_path / "w", "wb") as file:
        save(file)
    assert_clean(cimfpga.read_table(tmp_path / "w"), NUMBERS.columns)


@pytest.mark.parametrize(("subtype", "scale"), [("PCM_16", 1), ("PCM_24", 256), ("FLOAT", 2**-15)])
def test_wav(subtype, scale, tmp_path):
    samples = (NUMBERS * 10).round().to_numpy(np.int16)
    soundfile.write(
        tmp_path / "w.wav", samples / 2**15 if subtype == "FLOAT" else samples, 8000, subtype
    )
    table = cimfpga.read_table(tmp_path / "w.wav", ["left", "right"])
    np.testing.assert_array_equal(table, samples.astype(float) * scale)
