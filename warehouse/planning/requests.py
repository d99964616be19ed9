"""What the settings call for: the work that a refresh asks for on each source."""

import zlib
from bisect import bisect
from collections import defaultdict
from typing import NamedTuple

from ...core.days import MONDAY, on_or_after, to_date
from ...core.selection import Selection
from ...core.series import Group
from ...core.settings import Backtest
from ..releases.catalog import Catalog
from ..versions.showing import Kind

SIZE_LIMITS = (20_000, 100_000, 500_000)
"""The classes of `leaderboard_by_size`."""
EVERY_DAYS = 28
METHODS = ("ensemble", "baseline", "nowcast")


class Request(NamedTuple):
    kind: Kind
    selection: Selection


def configured(catalog: Catalog, rule: Backtest) -> list[Request]:
    requests = [Request("estimate", Selection()), Request("forecast", Selection())]
    if rule.levels and rule.days:
        start = to_date(catalog.forecast_origin() - rule.days)
        requests.append(Request("backtest", Selection(diseases=rule.diseases, levels=rule.levels, start=start)))
    if towns := _town_sample(catalog, rule):
        requests.append(Request("backtest", towns))
    return requests


def _town_sample(catalog: Catalog, rule: Backtest) -> Selection | None:
    """A backtest of all municipalities would take hours, and a sample says as much.

    It is so many towns of each size, chosen by their ids alone, on every fourth Monday: next week's are the same.
    """
    disease, people = catalog.main_disease, catalog.populations(catalog.releases[-1])
    by_size = defaultdict(list)
    for key in catalog.groups.get(disease, {}).get(Group("municipality"), []):
        if key.is_current:
            by_size[bisect(SIZE_LIMITS, people[key.region_id]) if key.region_id in people else -1].append(key.region_id)
    towns = [town for ids in by_size.values() for town in sorted(ids, key=_lot)[: rule.towns_per_size]]
    if not (towns and rule.days) or "municipality" in rule.levels or disease not in (rule.diseases or [disease]):
        return None
    start = catalog.forecast_origin() - rule.days
    start += (on_or_after(0, MONDAY) - start) % EVERY_DAYS
    return Selection(diseases=(disease,), regions=tuple(towns), methods=METHODS, start=to_date(start), every=EVERY_DAYS)


def _lot(region_id: str) -> int:
    return zlib.crc32(region_id.encode())
