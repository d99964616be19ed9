"""What the plans of estimates and of forecasts share. Counts are loaded one batch at a time, as jobs are taken."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ...core.days import to_date, to_day
from ...core.files import digest
from ...core.selection import Selection
from ...core.settings import Thin
from ...methods import registry
from ...methods.base import MethodSettings
from ...methods.jobs.output import Record
from .. import code
from ..releases.catalog import Catalog, Group, SeriesKey
from ..results.writer import ResultWriter

T = TypeVar("T")
SMALL_RUN_TASKS = 150
"""Up to this many fits, each gets its own task. A task costs more than most fits, so larger runs are batched."""
BATCH_DAYS = 150_000
"""Series times days in one batch, which bounds a job's memory."""


def chunks(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


class Tiers(NamedTuple):
    """A group's chosen series: those that get every method, the thin ones, and the thin ones with no recent case.

    An age group counts as thin.
    """

    full: list[SeriesKey]
    thin: list[SeriesKey]
    dormant: list[SeriesKey]


@dataclass
class Plan:
    """One stage's work on one source. Results that are already stored are handed to the writer, not computed."""

    catalog: Catalog
    selection: Selection
    methods: Mapping[str, MethodSettings]
    writer: ResultWriter
    thin: Thin

    def __post_init__(self) -> None:
        chosen, self._code = self.selection, code.results_digest()
        self.series = [
            k for k in self.catalog.series if k.is_current and chosen.admits(k.disease, k.region_id, k.level)
        ]
        if self.thin.ages == "main" and not chosen.diseases:
            self.series = [key for key in self.series if not key.age_group or key.disease == self.catalog.main_disease]
        self.until = to_day(chosen.until) if chosen.until else None
        self.variants = {
            name: registry.variant(values, chosen.raw, chosen.until) for name, values in self.methods.items()
        }
        self.thin_methods = [name for name in self.methods if registry.METHODS[name].suits_thin]

    def tiers(self, last_day: int | None) -> dict[Group, Tiers]:
        """Judged on the counts up to a day. Without one, or if regions or methods were named, nothing is thin."""
        is_named = self.selection.regions or self.selection.methods
        is_dormant = {} if is_named or last_day is None else self.catalog.thinness(self.thin, last_day)
        chosen, found = {key.series_id for key in self.series}, {}
        for group, keys in self.catalog.groups.items():
            tiers = Tiers([], [], [])
            for key in (key for key in keys if key.series_id in chosen):
                tiers[1 + is_dormant[key.series_id] if key.series_id in is_dormant else bool(key.age_group)].append(key)
            if any(tiers):
                found[group] = tiers
        return found

    def pass_over(self, kind: str, thin: Sequence[SeriesKey], dormant: Sequence[SeriesKey], also: str = "") -> None:
        """Put on record why thin series get few methods, and dormant ones none, nor the result named in `also`."""
        command, rule = f"`epiduck {kind} --region` runs it", self.thin
        few = {name: variant for name, variant in self.variants.items() if name not in self.thin_methods}
        for keys, variants, reason in (
            (thin, few, f"under {rule.weekly_cases:g} cases a week (thin.weekly_cases); {command}"),
            (
                dormant,
                self.variants | ({also: "default"} if also else {}),
                f"no case in {rule.dormant_weeks} weeks (thin.dormant_weeks); {command}",
            ),
        ):
            ids, as_of = [key.series_id for key in keys if not key.age_group], to_date(self.catalog.releases[-1])
            self.writer.pass_over(ids, variants, reason, digest(reason), as_of)

    def batch_size(self, days: int | None = None) -> int:
        first, last = self.catalog.span
        return max(BATCH_DAYS // min(last - first + 1, days or BATCH_DAYS), 1)

    def wider_group(self, group: Group) -> Group | None:
        """The states, for a level below them, and all ages for one."""
        wider = Group(group.disease, group.level if group.age_group else "state")
        has_one = group.age_group or group.level not in ("country", "state", "other")
        return wider if has_one and wider in self.catalog.groups else None

    def due(self, key: SeriesKey, method: str, data: str, as_of: int) -> Record | None:
        """The record of a result still to be computed, or None if the same one is stored."""
        variant = self.variants.get(method, "default")
        fingerprint = digest(key.series_id, method, variant, data, self._code)
        if self.writer.reuse(fingerprint):
            return None
        return {
            "series_id": key.series_id,
            "method": method,
            "variant": variant,
            "digest": fingerprint,
            "as_of": to_date(as_of),
        }
