"""The fast ways of reading and counting give what the plain ways do."""

import csv
import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiduck.core.series import NO_DAY
from epiduck.sources.counting.list_extent import Cut
from epiduck.sources.counting.tally import Tally
from epiduck.sources.reading import opening, text
from epiduck.sources.reading.scanner import scan
from epiduck.sources.reading.table import Layout, Options, Table

CELLS = [b"", b"7", b"S\xe3o", b"x" * 61, b"y" * 17, b'""', b'"a;b"', b'"a""b"', b'"' + b"z;" * 40 + b'"', b'"a"b']
ODD_CELLS = [b'"', b' "a;b"', b'5"', b'"a\nb"', b" ", b"a\rb", b";", b"\n", b"\0", b'"a"b"', b'" "']


def rows_of(piece):
    columns = [[values[code].as_py().strip() for code in codes.tolist()] for codes, values in piece.columns]
    return list(zip(piece.lines.tolist(), *columns, strict=True)), list(piece.ragged)


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(0, 1), st.sampled_from([b"\n", b"\r\n"]))
def test_the_scanner_agrees_with_reading_line_by_line(seed, width, padding, ending):
    random, cells = np.random.default_rng(seed), CELLS * 12 + ODD_CELLS
    rows = [[cells[k] for k in random.integers(len(cells), size=width)] + [b""] * padding for _ in range(150)]
    block = b"".join(b";".join(row) + ending for row in rows)
    dialect = text._Dialect(";", width, tuple(random.permutation(width)[:3].tolist()), padding)
    (fast, fast_lines), (plain, plain_lines) = text._scanned([block], dialect), text._by_line([block], dialect)
    assert (rows_of(fast), fast_lines) == (rows_of(plain), plain_lines)
    assert len(scan([block], ";", width, padding, dialect.positions)[0].lines) > 10


@pytest.mark.parametrize(("distinct", "longest"), [(300, 15), (300, 16), (4095, 15), (4096, 15), (9000, 40)])
def test_cells_that_differ_in_one_byte_or_in_length_stay_apart(distinct, longest):
    random = np.random.default_rng(0)
    values = {b"a" + b"\0" * size for size in range(longest)} | {b"a" * size + b"b" for size in range(longest)}
    while len(values) < distinct:
        values.add(b"a" + bytes(random.choice([0, 97, 255], random.integers(longest)).tolist()))
    cells = sorted(values) * 2
    ((codes, found),) = scan([b"".join(cell + b";1\n" for cell in cells)], ";", 2, 0, [0])[0].columns
    assert found.take(codes).to_pylist() == cells and len(found) == distinct


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_column_of_more_values_than_two_bytes_can_number(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(opening, "CHUNK_BYTES", 2**16)
    values = [f"é{k}" for k in range(70_000)]
    (tmp_path / "ids.csv").write_text("id,other\n" + "".join(f"{value},1\n" for value in values), encoding)
    (table,) = opening.read_tables(tmp_path / "ids.csv", Layout({"id": ()}, (("id",),)), Options())
    assert list(table["id"].map(str)) == values
    assert list(table.lines) == list(range(2, 70_002))


@pytest.mark.parametrize("span", [5, 15_000], ids=["keys of 32 bits", "keys of 64 bits"])
def test_a_tally_agrees_with_counting_row_by_row(span):
    random, size = np.random.default_rng(0), 5_000
    ids = ["BR-RS-4314902", "BR", "BR-RS", "BR-RN-2408102", "BR-RS-4300034", "BR-RS-4314902"]
    place, (ill, waited) = random.integers(len(ids), size=size), random.integers(0, 3, (2, size), np.int32)
    day = random.integers(14_000, 14_000 + span, size).astype(np.int32)
    entered = np.where(random.random(size) < 0.2, NO_DAY, day + random.integers(0, 3, size)).astype(np.int32)
    kept, chosen = random.random((2, size)) < 0.9
    tally = Tally(
        Table("list", np.arange(size), {}, Options(), kept, size),
        ids,
        place,
        Cut(None, day - ill, day - ill + waited),
        "BR",
    )
    tally.count("sari", "cases", chosen, day, entered)
    expected = Counter(
        (region, ill[k], waited[k], day[k], entered[k])
        for k in np.flatnonzero(kept & chosen)
        for region in {"BR", ids[place[k]][:5], ids[place[k]]}
    )
    (frame,) = tally.counted().frames
    assert len(frame) == len(expected)
    assert frame.set_index(["region_id", "since_onset", "to_notified", "day", "entered"])["count"].to_dict() == expected


@given(st.integers(0, 10**6), st.sampled_from(";,\t"), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_the_scanner_reads_what_pythons_csv_does(seed, delimiter, quoting):
    random, letters = np.random.default_rng(seed), list('abé7 ;,\t""')
    width = int(random.integers(2, 12))
    rows = [[f"a{''.join(random.choice(letters, random.geometric(0.1) - 1))}" for _ in range(width)] for _ in range(80)]
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, quoting=quoting, lineterminator=random.choice(["\n", "\r\n"])).writerows(
        rows
    )
    piece, others, lines = scan([written.getvalue().encode()], delimiter, width, 0, range(width))
    expected = list(csv.reader(io.StringIO(written.getvalue()), delimiter=delimiter))
    assert lines == len(expected) == len(piece.lines) + sum(run.count(b"\n") for _, run in others)
    for line, *cells in rows_of(piece)[0]:
        assert [cell.decode() for cell in cells] == [cell.strip() for cell in expected[line]]
    assert len(piece.lines) > 0
