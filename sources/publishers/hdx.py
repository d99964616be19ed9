"""Johns Hopkins' running totals by country, wide or narrow, as the Humanitarian Data Exchange served them."""

import json
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from ...core.errors import DownloadError, FileError
from ...core.series import Floats, Ints
from ...core.settings import Settings
from ..counting.aggregated import Rows, coded
from ..counting.places import PIECE, country_code
from ..download.client import Downloader, Remote
from ..reading.dates import is_between, looks_like_date, read_dates, require_dates
from ..reading.numbers import read_counts, require_counts
from ..reading.table import Column, Layout, Table, fold, is_missing
from ..release import Release

LAYOUT = Layout(
    {"Province/State": (), "Country/Region": (), "Date": (), "Value": ()},
    essential=(("Country/Region",), ("Province/State",)),
    also=lambda text: looks_like_date(text.removeprefix("X")),  # R writes 1/22/20 as X1.22.20
)
FILE_WORDS = {"confirmed": "cases", "deaths": "deaths", "recovered": "recovered"}
BY_PROVINCE = {"AU", "CA", "CN", "US"}
"""Every row of these is a province. Elsewhere a row with an ISO code of its own is a territory, and kept apart."""
EARLIEST = date(2019, 12, 1)


def read(tables: Iterable[Table]) -> list[Release]:
    rows = Rows()
    for table in tables:
        measure, (ids, place) = _measure(table), _places(table)
        index, day, value = _narrow(table) if "Value" in table and "Date" in table else _wide(table)
        if measure == "recovered":  # 0 after a count, or throughout, means that they are not counted
            frame = pd.DataFrame({"place": place[index], "day": day.astype(float)})
            began = frame.day.where(value > 0).groupby(frame.place).transform("min").to_numpy()
            value = np.where((value == 0) & ~(day < began), np.nan, value)
        rows.add(table, coded(ids, place[index]), day, measure, value, is_total=True, rows=index)
    return [rows.release(with_world=True)]


def _measure(table: Table) -> str:
    if table.options.measure:
        return table.options.measure
    for name in reversed(table.name.lower().split(" [")):
        if len(found := [measure for word, measure in FILE_WORDS.items() if word.rstrip("s") in name]) == 1:
            return found[0]
    raise FileError(
        f"{table.name}: only the name says what a Johns Hopkins file counts. "
        "Put confirmed, deaths or recovered in it, or pass --measure."
    )


def _places(table: Table) -> tuple[list[str], Ints]:
    country, province = table["Country/Region"], table["Province/State"]
    table.reject(country.map(is_missing, bool), country, "so the row has no place")
    pairs, place = np.unique(country.codes * np.int64(len(province.values)) + province.codes, return_inverse=True)
    ids, strangers = [], []
    for pair in pairs:
        name, part = country.values[pair // len(province.values)], province.values[pair % len(province.values)]
        owner, part = country_code(name), "" if is_missing(part) else part
        territory = country_code(part) if part and owner not in BY_PROVINCE else None
        ids.append(territory or f"{owner or name}{PIECE}{part}")
        strangers.append(owner is None and not any(word in fold(name) for word in ("olympic", "princess", "zaandam")))
    table.note("unknown_country", np.array(strangers)[place], country, "which is no country, so its level is other")
    divided = {key.split(PIECE)[0] for key in ids if PIECE in key and not key.endswith(PIECE)}
    return [key if key.split(PIECE)[0] in divided else key.removesuffix(PIECE) for key in ids], place


def _narrow(table: Table) -> tuple[Ints, Ints, Floats]:
    (day,) = read_dates(table, [table["Date"]], None)
    require_dates(table, table["Date"], day, EARLIEST)
    value = require_counts(table, table["Value"])
    table.reject(np.isnan(value), table["Value"], "so the row has no count")
    return np.arange(len(day), dtype=np.int32), day, value


def _wide(table: Table) -> tuple[Ints, Ints, Floats]:
    columns = [column for name, column in table.columns.items() if name not in LAYOUT.columns]
    if not columns:
        raise FileError(f"{table.name} has neither one column per date nor the columns Date and Value.")
    header = Column("A date in the header", np.arange(len(columns)), [c.name.removeprefix("X") for c in columns])
    (days,) = read_dates(table, [header], "mdy")
    if not (is_possible := is_between(days, EARLIEST)).all():
        raise FileError(f'{table.name}: the header "{columns[is_possible.argmin()].name}" is not a possible date.')
    values = read_counts(table, Column.stacked("A count", columns)).reshape(len(columns), -1)
    for column, counts in zip(columns, values, strict=True):
        table.note("unreadable_cells", np.isinf(counts), column, "which is not a whole number, so that day is left out")
    table.reject(np.isinf(values).mean(axis=0) > 0.1, table["Country/Region"], "and many of its counts are unreadable")
    rows = len(table.lines)
    return np.tile(np.arange(rows, dtype=np.int32), len(columns)), np.repeat(days, rows), values.ravel()


def download(downloader: Downloader, settings: Settings) -> None:
    """HDX's three files or, if any of them fails, Johns Hopkins' own three."""
    names = {word: f"time_series_covid19_{word}_global" for word in FILE_WORDS}
    try:
        answer = json.loads(downloader.text(settings.addresses.hdx))
        resources = {str(item["name"]): str(item["url"]) for item in answer["result"]["resources"]}
        for name in names.values():
            listed = (resources.get(f"{name}{ending}.csv") for ending in ("", "_narrow", "_iso3_regions"))
            if not (address := next(filter(None, listed), None)):
                raise DownloadError(f"{settings.addresses.hdx} does not list {name}.csv.")
            downloader.fetch(Remote(address, f"{name}.csv"))
    except (DownloadError, ValueError, KeyError, TypeError):
        for name in names.values():
            downloader.fetch(Remote(f"{settings.addresses.hdx_fallback}/{name}.csv", f"{name}.csv"))
