"""The World Health Organization's weekly totals by country."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from ...core.settings import Settings
from ..counting.aggregated import Rows, coded
from ..counting.places import country_code
from ..download.client import Downloader, Remote
from ..reading.dates import read_dates, require_dates
from ..reading.numbers import require_counts
from ..reading.table import Layout, Table, is_missing
from ..release import Release

_ESSENTIAL = ("Date_reported", "Country_code", "Country", "Cumulative_cases")
LAYOUT = Layout(
    dict.fromkeys((*_ESSENTIAL, "Cumulative_deaths", "New_cases", "New_deaths"), ()), tuple(zip(_ESSENTIAL))
)


def read(tables: Iterable[Table]) -> list[Release]:
    rows = Rows()
    for table in tables:
        (day,) = read_dates(table, [table["Date_reported"]], None)
        require_dates(table, table["Date_reported"], day, date(2019, 12, 1))
        code, name = table["Country_code"], table["Country"]
        # Namibia's code is NA, which R and pandas turn into a blank, and which R also writes for one. The name decides.
        by_name = ["" if is_missing(text) else country_code(text) or text for text in name.values]
        is_code = code.map(lambda text: bool(re.fullmatch("[A-Za-z]{2,3}", text)) and not is_missing(text), bool)
        place = np.where(is_code, code.codes, len(code.values) + name.codes)
        region = coded([*(text.upper() for text in code.values), *by_name], place)
        table.reject(region == "", code, "so the row has no place")
        columns = table.having(["Cumulative_cases", "Cumulative_deaths"])
        totals = {column.name.removeprefix("Cumulative_"): require_counts(table, column) for column in columns}
        table.reject(np.isnan(totals["cases"]), columns[0], "so the row has no count")
        for measure, values in totals.items():
            new = table.columns.get(f"New_{measure}")  # a blank is no report, while the total stands still
            reported = ~new.map(is_missing, bool) if new else None
            rows.add(table, region, day, measure, values, is_total=True, reported=reported)
        rows.names |= dict(zip(region, name.map(str), strict=True))
    return [rows.release(with_world=True)]


def download(downloader: Downloader, settings: Settings) -> None:
    downloader.fetch(Remote(settings.addresses.who, "WHO-COVID-19-global-data.csv"))
