"""Brasil.IO's bulletins from the state health secretariats: running totals by state and city."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from ...core.errors import DownloadError
from ...core.regions import state_id
from ...core.settings import Settings
from ..counting.aggregated import Rows, coded
from ..counting.places import PIECE, town_or_piece
from ..download.client import Downloader, Remote
from ..reading.dates import read_dates, require_dates
from ..reading.numbers import code, read_counts, require_counts
from ..reading.table import Layout, Table, fold, is_missing
from ..release import Release

LAYOUT = Layout(
    {
        **dict.fromkeys(("date", "state", "city_ibge_code", "place_type", "is_repeated"), ()),
        "last_available_confirmed": ("confirmed",),
        "last_available_deaths": ("deaths",),
        "estimated_population": (),
        "estimated_population_2019": (),
    },
    essential=(("date",), ("state",), ("place_type",), ("city_ibge_code",), ("last_available_confirmed",)),
)
_TRUE = {"true", "t", "1", "10", "yes", "y", "sim", "verdadeiro"}  # folded, so 1.0 is 10


def read(tables: Iterable[Table]) -> list[Release]:
    rows = Rows()
    for table in tables:
        (day,) = read_dates(table, [table["date"]], None)
        require_dates(table, table["date"], day, date(2019, 12, 1))
        states = [state_id(text.upper()) for text in table["state"].values]
        towns = [town_or_piece(code(text), table.context) for text in table["city_ibge_code"].values]
        kind = table["place_type"].map(lambda text: {"state": 1, "city": 2}.get(fold(text), 0), np.int8)
        is_unplaced = table["city_ibge_code"].map(is_missing, bool)  # the pseudo-city Importados/Indefinidos
        is_town = table["city_ibge_code"].by_row([bool(key and len(key) > 5) for key in towns])
        table.reject(kind == 0, table["place_type"], "which is neither state nor city")
        table.reject(table["state"].by_row([key is None for key in states]), table["state"], "which is no state")
        table.reject((kind == 2) & ~is_town & ~is_unplaced, table["city_ibge_code"], "which is no municipality's code")
        place = np.where(kind == 1, 0, len(states)) + table["state"].codes
        place = np.where((kind == 2) & is_town, 2 * len(states) + table["city_ibge_code"].codes, place)
        region = coded([*states, *(f"{key}{PIECE}" for key in states), *towns], place)
        reported = ~table["is_repeated"].map(lambda text: fold(text) in _TRUE, bool) if "is_repeated" in table else None
        columns = {"cases": "last_available_confirmed", "deaths": "last_available_deaths"}
        totals = {measure: require_counts(table, table[name]) for measure, name in columns.items() if name in table}
        table.reject(np.isnan(totals["cases"]), table[columns["cases"]], "so the row has no count")
        for measure, values in totals.items():
            rows.add(table, region, day, measure, values, is_total=True, reported=reported)
        for people in table.having(["estimated_population", "estimated_population_2019"])[:1]:
            rows.describe(region, day, np.where(table.kept, read_counts(table, people), np.nan))
    return [rows.release()]


def download(downloader: Downloader, settings: Settings) -> None:
    address = settings.addresses.brasilio
    folder, name = address.rsplit("/", 1)
    listed = (line.split() for line in downloader.text(f"{folder}/SHA512SUMS").splitlines())
    sums = {words[1].lstrip("*").rsplit("/", 1)[-1]: words[0].lower() for words in listed if len(words) == 2}
    if name not in sums:
        raise DownloadError(f"{folder}/SHA512SUMS lists no checksum for {name}.")
    downloader.fetch(Remote(address, "caso_full.csv.gz", sha512=sums[name]))
