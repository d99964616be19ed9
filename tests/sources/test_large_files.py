"""The fast ways of reading and counting give what the plain ways do."""

from collections import Counter

import numpy as np
import pytest

from epiduck.core.series import NO_DAY
from epiduck.sources.counting.list_extent import Cut
from epiduck.sources.counting.tally import Tally
from epiduck.sources.reading import opening, text
from epiduck.sources.reading.table import Layout, Options, Table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_column_of_more_values_than_two_bytes_can_number(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**16)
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
