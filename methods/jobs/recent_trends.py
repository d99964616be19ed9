"""A view's last six whole weeks, and what they say of each place's recent trend."""

import numpy as np

from ...core.days import to_date, week_end
from ...core.series import Bools, Floats
from ..indicators import recent
from ..view import View
from .output import Record


def recent_trends(view: View) -> list[Record]:
    """By region. Where an incident lies in the six weeks, they are read both with it and without it."""
    return view.memo.get("recent trends", lambda: _recent_trends(view))


def _recent_trends(view: View) -> list[Record]:
    day = view.last_whole_week
    unknown: Record = {"epi_week_end": to_date(week_end(day)), "recent_trend": "unclear"}
    if (nowcast := view.nowcasts(day).get("cases")) is None:
        return [unknown] * len(view.history.regions)
    counts = np.maximum(view.published.weeks("cases", day, recent.NOISE_WEEKS), 0)
    counts[:, : nowcast.median.shape[1]] = np.maximum(nowcast.median, 0)
    mended, is_known = np.maximum(counts - _excess(view, day), 0), _is_known(view, day)
    noise = recent.noise(np.where(is_known, mended, np.nan))
    found = recent.both(*(recent.course(weeks, nowcast.log_sd, noise) for weeks in (counts, mended)))
    found = recent.resting_on(found, nowcast.reported)
    is_judged = is_known[:, : recent.LONG].all(axis=1) & np.isfinite(found.p_rose_6w)
    is_judged &= view.has_trend(day)
    chances = zip(found.p_rose_6w.round(3).tolist(), found.p_rose_3w.round(3).tolist(), strict=True)
    return [
        unknown | {"p_rose_6w": long, "p_rose_3w": short, "recent_trend": word} if is_sound else unknown
        for (long, short), word, is_sound in zip(chances, found.recent_trend.tolist(), is_judged, strict=True)
    ]


def _excess(view: View, day: int) -> Floats:
    """By region and age, what incidents add to a week, or take from it."""
    panel, mended = view.corrected, view.mended("cases", is_filled=False)
    excess, (row, at) = np.zeros(mended.daily.shape), np.nonzero(mended.kind)
    excess[row, at] = (panel.daily["cases"][row, at] - mended.daily[row, at]) * (at < mended.ends[row])
    return panel.by_week(excess, day, recent.NOISE_WEEKS)


def _is_known(view: View, day: int) -> Bools:
    """By region and age. A week without a report is unknown, and a series' first may be the total it opened with."""
    panel = view.published
    if panel.is_line_list:  # a place's weeks before its first case are zeros too
        kept = view.pool.published
        days = kept.by_week(np.atleast_2d(kept.reported["cases"].any(axis=0)), day, recent.NOISE_WEEKS)
        return np.broadcast_to(days == 7, (len(panel.regions), recent.NOISE_WEEKS))
    has_report = panel.by_week(panel.reported["cases"], day, recent.NOISE_WEEKS + 1) > 0
    has_earlier = np.logical_or.accumulate(has_report[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(has_report[:, :-1] & has_earlier[:, 1:])
