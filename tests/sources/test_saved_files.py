"""However a file was saved, it gives the counts of the clean one, or a message."""

import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from exports import as_dbc, as_dbf, as_parquet_folder
from harness import checked, epiduck, refused, save, total
from hypothesis import given
from hypothesis import strategies as st
from samples import SAMPLES

from epiduck.sources.reading import dbf, limits, text
from epiduck.sources.reading.dates import read_dates
from epiduck.sources.reading.numbers import read_counts
from epiduck.sources.reading.opening import read_tables
from epiduck.sources.reading.table import Layout, Options
from epiduck.sources.registry import read_files


def as_text(frame, **options):
    return frame.to_csv(index=False, **options)


def counts_as(form):
    return lambda f: as_text(f.apply(lambda c: c.map(form) if c.dtype.kind == "i" else c), sep=";").encode()


def zipped(frame, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/rows.csv", as_text(frame))
        archive.writestr("LEIAME.txt", "Dados simulados.")


def workbook(frame, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as writer:
        pd.DataFrame({"Notas": ["simulado"]}).to_excel(writer, sheet_name="Capa", index=False)
        frame.to_excel(writer, sheet_name="Dados", index=False, startrow=2, startcol=1)


AS_BYTES = {
    **{name: lambda f, name=name: as_text(f).encode(name) for name in ("utf-8-sig", "utf-16", "latin-1", "cp1252")},
    **{f"delimiter {mark!r}": lambda f, mark=mark: as_text(f, sep=mark).encode() for mark in ";\t|"},
    **{
        f"ending {end!r}": lambda f, end=end: as_text(f, lineterminator=end).encode()
        for end in ("\r\n", "\r", "\r\r\n")
    },
    **{
        f"dates {form}": lambda f, form=form: as_text(f, date_format=form).encode()
        for form in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%Y-%m-%dT23:30:00.000Z",
            "%Y%m%d",
            "%d-%b-%y",
        )
    },
    "1,234": counts_as("{:,}".format),
    "1.234": counts_as(lambda n: f"{n:,}".replace(",", ".")),
    "1234.0": counts_as("{:.1f}".format),
    "1.234,00": counts_as(lambda n: f"{n:,}".replace(",", ".") + ",00"),
    "1e+05": counts_as("{:.9e}".format),
    "gz": lambda f: gzip.compress(as_text(f).encode()),
    "xz": lambda f: lzma.compress(as_text(f).encode()),
    "parquet": lambda f: f.to_parquet(),
    "parquet in gz": lambda f: gzip.compress(f.to_parquet()),
    "headers": lambda f: as_text(f.rename(columns=lambda name: f" {name.swapcase().replace('_', ' ')} ")).encode(),
    "title": lambda f: ("sep=,\nBoletim; março de 2021\n\n" + as_text(f)).encode(),
    "empty rows": lambda f: as_text(f).replace("\n", "\n\n" + "," * (f.shape[1] - 1) + "\n").encode(),
    "no last line break": lambda f: as_text(f).rstrip().encode(),
    "from R": lambda f: f.to_csv(na_rep="NA", quoting=2).encode(),
    "columns reversed": lambda f: as_text(f.iloc[::-1, ::-1]).encode(),
}
WAYS = {name: lambda f, path, write=write: path.write_bytes(write(f)) for name, write in AS_BYTES.items()}
WAYS |= {"zip": zipped, "xlsx": workbook}


def contents(source, path):
    (release,) = read_files(source, [path])
    assert not release.files[0].rejected
    return sorted(release.counts.astype(str).values.tolist()), release.regions


@pytest.mark.parametrize("source", SAMPLES)
def test_every_way_of_saving_gives_the_same_release(tmp_path, source):
    frame, path = SAMPLES[source](), tmp_path / "covid_confirmed.dat"
    frame.to_csv(path, index=False)
    expected = contents(source, path)
    assert expected[1]
    for name, write in WAYS.items():
        write(frame, path)
        assert contents(source, path) == expected, name


@pytest.mark.parametrize("source", ["srag", "sinan", "csv"])
def test_dbf_dbc_and_parquet_folders_give_the_same_release(tmp_path, source):
    frame = SAMPLES[source]().rename(columns={"cumulative_cases": "cases"})
    expected = contents(source, save(frame, tmp_path / "covid.csv"))
    (tmp_path / "covid.dbf").write_bytes(plain := as_dbf(frame))
    (tmp_path / "covid.dbc").write_bytes(as_dbc(plain))
    folder = as_parquet_folder(frame, tmp_path / "covid.parquet")
    for name, members in (("covid_dbf.zip", [tmp_path / "covid.dbf"]), ("covid_folder.zip", folder.iterdir())):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member in members:
                archive.write(member, member.relative_to(tmp_path))
    for name in ("covid.dbf", "covid.dbc", "covid_dbf.zip", "covid.parquet", "covid_folder.zip"):
        assert contents(source, tmp_path / name) == expected, name
    assert checked(source, *folder.iterdir()).equals(checked(source, folder))


def test_a_dbf_is_read_in_blocks_without_its_deleted_rows_and_refused_if_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(dbf, "BLOCK_BYTES", 300)
    path, whole = tmp_path / "DENGON.dbf", as_dbf(SAMPLES["sinan"]())
    first = int.from_bytes(whole[8:10], "little")
    path.write_bytes(whole[:first] + b"*" + whole[first + 1 :])
    assert total(checked("sinan", path), "BR", disease="dengue") == 23
    path.write_bytes(whole[:-200])
    assert "of its 48 rows, so it is truncated" in refused("sinan", path)
    path.write_bytes(whole[:4] + (40).to_bytes(4, "little") + whole[8:])
    assert "more rows than the 40" in refused("sinan", path)
    path.write_bytes(as_dbc(whole)[:-200])
    assert "truncated" in refused("sinan", path)
    path.write_bytes(as_dbc(whole, checksum=1))
    assert "its own checksum" in epiduck("check", "sinan", path).err


def own(tmp_path, *rows):
    (tmp_path / "covid.csv").write_text("\n".join(["date;region;cases", *rows]) + "\n")
    return tmp_path / "covid.csv"


def test_what_is_truly_ambiguous_names_the_option(tmp_path):
    path = own(tmp_path, "03/04/2021;DE;5", "04/04/2021;DE;6")
    assert "line 2" in refused("csv", path) and "--date-order" in refused("csv", path)
    assert list(checked("csv", path, "--date-order", "mdy").date) == ["2021-03-04", "2021-04-04"]
    path = own(tmp_path, "2021-04-03;DE;5.000", "2021-04-04;DE;12.000")
    assert "--decimal" in refused("csv", path)
    assert total(checked("csv", path, "--decimal", "comma"), "DE") == 17_000
    path = own(tmp_path, "2021-04-03;RS;5", "2021-04-03;SC;7")
    assert "--regions" in refused("csv", path)
    assert total(checked("csv", path, "--regions", "states"), "BR-RS") == 5
    assert total(checked("csv", path, "--regions", "countries"), "RS") == 5


def test_mixed_date_orders_are_refused(tmp_path):
    rows = [f"{day}/03/2021;DE;1" for day in range(10, 20)] + [f"04/{day}/2021;DE;1" for day in range(10, 20)]
    assert "month/day/year" in refused("csv", own(tmp_path, *rows))


def test_a_fraction_is_never_taken_for_a_thousand(tmp_path):
    frame = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=9), "region": "DE", "cases": 1.234})
    frame.to_parquet(tmp_path / "covid.parquet")
    assert "not a whole number" in refused("csv", tmp_path / "covid.parquet")
    assert "not a whole number" in refused("csv", own(tmp_path, "2021-01-01;DE;1.234", "2021-01-02;DE;0.5"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"date,region,cases\n", "no rows"),
        (b"date,region,cases,deaths\n2021-01-01,DE,5,0\n2021-01-02,D", "truncated"),
        (gzip.compress(b"date,region,cases\n" + b"2021-01-01,DE,5\n" * 999)[:-20], "truncated"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"<!DOCTYPE html><html></html>", "web page"),
        (bytes(range(256)) * 9, "not text"),
        (b"COD_IBGE;DATA_CONFIRMACAO\n431490;01/02/2021\n", "source ses_rs"),
        (b"date,region,cases,Cases\n2021-01-01,DE,5,6\n", "both cases"),
        (b"date,region,cases\n2021-01-01,DE,5\n2021-01-01,DE,6\n", "line 3"),
        (b"date,region,cases\n1921-01-01,DE,5\n2021-01-01,DE,6\n", "40 years"),
        (gzip.compress(b"x" * 2**23), "bytes in a line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named_with_its_cause(tmp_path, content, cause):
    (tmp_path / "covid.csv").write_bytes(content)
    message = refused("csv", tmp_path / "covid.csv")
    assert "covid.csv" in message and cause in message


@pytest.mark.parametrize(("limit", "cause"), [("MAX_UNPACKED_BYTES", "bytes unpacked"), ("MAX_LINES", "lines")])
def test_a_packed_file_is_stopped_at_the_limits(tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2**22)
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"date,region,cases\n" + b"\n" * 2**24))
    assert cause in refused("csv", tmp_path / "big.gz")


def test_a_far_off_cell_cannot_exhaust_memory(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "far.xlsx")
    assert "cells" in refused("csv", tmp_path / "far.xlsx")


LAYOUT = Layout({"id": (), "value": ()}, essential=(("id",), ("value",)))
ROWS = {
    "plain": "{0},x,v{0},y",
    "quoted": '{0},"a, ""b""",v{0},y',
    "line break": '{0},"a\nb",v{0},y',
    "inch mark": '{0},5" cut,v{0},y',
    "blank": "",
    "empty cells": ",,,",
    "short": "{0},x",
    "long": "{0},x,z,v{0},y",
    "open quote": '{0},"x,v{0},y',
}


@given(st.lists(st.sampled_from(["plain"] * 12 + list(ROWS)), max_size=150), st.sampled_from([500, 700, 10**6]))
def test_every_row_is_read_or_reported_on_its_own_line(tmp_path_factory, kinds, chunk_bytes):
    lines, good, bad = ["id,note,value,last"], {}, []
    for number, kind in enumerate(["plain"] * 40 + kinds + ["plain"]):
        if kind in ("short", "long", "open quote"):
            bad.append(len(lines) + 1)
        elif kind not in ("blank", "empty cells"):
            good[len(lines) + 1] = f"v{number}"
        lines += ROWS[kind].format(number).split("\n")
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    path.write_text("\n".join([*lines, "z,x,end,"]) + "\n")
    with pytest.MonkeyPatch.context() as patch:  # small blocks, so that rows fall on their edges
        patch.setattr(text, "BLOCK_BYTES", chunk_bytes)
        (table,) = read_tables(path, LAYOUT, Options())
    assert dict(zip(table.lines[:-1], table["value"].map(str)[:-1], strict=True)) == good
    assert [row.line for row in table.rejected] == bad


def column_of(folder, values):
    (folder / "column.csv").write_text("id;value\n" + "".join(f"{k};{value}\n" for k, value in enumerate(values)))
    (table,) = read_tables(folder / "column.csv", LAYOUT, Options())
    return table, table["value"]


@given(
    st.lists(st.integers(-(10**9), 10**9), max_size=30),
    st.sampled_from(
        [("{:,}", ",."), ("{:,}", ".,"), ("{:,}", " ,"), ("{:.1f}", ",."), ("{:,.2f}", ".,"), ("{:.3f}", ",.")]
    ),
)
def test_counts_survive_any_marks(tmp_path_factory, counts, style):
    counts = [*counts, 7, 1234]
    table, column = column_of(
        tmp_path_factory.getbasetemp(), [style[0].format(n).translate(str.maketrans(",.", style[1])) for n in counts]
    )
    assert list(read_counts(table, column)) == counts


@given(
    st.lists(st.integers(18_000, 20_000), max_size=30),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%Y/%m/%d %H:%M"]),
)
def test_one_telling_date_settles_its_whole_column(tmp_path_factory, days, form):
    days = [*days, 18_010]
    table, column = column_of(tmp_path_factory.getbasetemp(), pd.to_datetime(np.array(days), unit="D").strftime(form))
    assert list(read_dates(table, [column], "mdy" if form.startswith("%d") else "dmy")[0]) == days
