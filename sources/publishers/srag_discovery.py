"""Finding the SRAG files. Their names change with every release, and the page that lists them every year."""

import json
import re
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice

from ...core.errors import DownloadError
from ...core.settings import Settings
from ..download.client import Downloader, Missing, Remote

_FILE = re.compile(r"/INFLUD([0-9]{2})-([0-9]{2})-([0-9]{2})-([0-9]{4})\.(csv|parquet)(?:\?|$)", re.IGNORECASE)
_PAGE_DATA = re.compile(r'<script[^>]*id="__NEXT_DATA__"[^>]*>(.*?)</script>', re.DOTALL)
PROBE_DAYS = 14


def download(downloader: Downloader, settings: Settings) -> None:
    """Each year's newest file, as Parquet if that can be had. A year that fails fails them all."""
    try:
        addresses = _listed(downloader, settings.addresses.srag)
    except DownloadError:
        if not (addresses := _probed(downloader, settings.addresses.srag_bucket)):
            raise
    for year, (_, _, remote) in sorted(_newest(addresses).items()):
        if year >= settings.download.srag_first_year:
            try:
                downloader.fetch(remote)
            except Missing:
                beside = re.sub(r"(?i)\.parquet", ".csv", remote.address)
                downloader.fetch(_newest([*(own for own in addresses if ".csv" in own.lower()), beside])[year][-1])


def _newest(addresses: list[str]) -> dict[int, tuple[date, bool, Remote]]:
    """The local name is rebuilt from the numbers in the address, so a page never chooses a path."""
    found: dict[int, tuple[date, bool, Remote]] = {}
    for address in addresses:
        if match := _FILE.search(address):
            with suppress(ValueError):
                year, day, kind = 2000 + int(match[1]), date(*map(int, match.group(4, 3, 2))), match[5].lower()
                candidate = day, kind == "parquet", Remote(address, _name(year, day, kind))
                if year not in found or candidate[:2] > found[year][:2]:
                    found[year] = candidate
    return found


def _name(year: int, day: date, kind: str) -> str:
    return f"INFLUD{year % 100:02}-{day:%d-%m-%Y}.{kind}"


def _listed(downloader: Downloader, page: str) -> list[str]:
    """Try the page's name for this year and its neighbours. A wrong one leads to the catalogue, which may name it."""
    this_year, why = date.today().year, f"No SRAG files are listed at {page}."
    years = [this_year, this_year - 1, this_year + 1] if "{year}" in page else [this_year]
    for year in years:
        try:
            text = downloader.text(page.replace("{year}", str(year)))
        except DownloadError as error:
            why = why if isinstance(error, Missing) else str(error)
            continue
        with suppress(ValueError, KeyError, TypeError, IndexError):
            resources = json.loads(_PAGE_DATA.findall(text)[0])["props"]["pageProps"]["resources"]
            if _newest(addresses := [str(resource.get("url")) for resource in resources]):
                return addresses
        named = {int(found) for found in re.findall(r"srag-2019-a-(20[0-9]{2})", text)}
        years += sorted(named - set(years), reverse=True)[: max(6 - len(years), 0)]
    raise DownloadError(f"{why} If the page has moved, set addresses.srag.")


def _probed(downloader: Downloader, bucket: str) -> list[str]:
    """With the page down: the files already held, and any newer ones that the bucket has for the latest years."""
    held, days = _newest(downloader.held_addresses()), [date.today() - timedelta(back) for back in range(PROBE_DAYS)]
    addresses = [remote.address for _, _, remote in held.values()]
    for year in sorted({*held, date.today().year})[-3:] if held else []:
        later = [day for day in days if year not in held or day > held[year][0]]
        guesses = [f"{bucket}/{year}/{_name(year, day, kind)}" for day in later for kind in ("parquet", "csv")]
        addresses += islice(filter(downloader.exists, guesses), 1)
    # Old names are withdrawn, so if the newest that is held is still there, nothing has replaced it.
    is_current = len(addresses) > len(held) or (held and downloader.exists(held[max(held)][-1].address))
    return addresses if is_current else []
