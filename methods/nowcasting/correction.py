"""From a nowcast's weekly totals to daily counts that the methods can take."""

from dataclasses import replace

import numpy as np

from ...core.series import Bools, Floats, Panel
from .nowcast import Nowcast
from .quiet import weekday_habits

PROPORTIONAL_SHARE = 0.25
"""Up to this share of a week's count, a correction scales the days as reported, and so leaves a gap a gap."""
MAX_WEEKLY_GROWTH = 0.7
"""The trend that fills the rest at most doubles or halves in a week."""


def without_silences(panel: Panel, nowcasts: dict[str, Nowcast]) -> Panel:
    """The panel with each quiet place's zeros, or its trickle, taken as not reported."""
    daily, reported = dict(panel.daily), dict(panel.reported)
    for measure, nowcast in nowcasts.items():
        if nowcast.silent_days.any():
            is_kept = ~_is_silent(panel, nowcast)
            daily[measure], reported[measure] = daily[measure] * is_kept, reported[measure] & is_kept
    return replace(panel, daily=daily, reported=reported)


def _is_silent(panel: Panel, nowcast: Nowcast) -> Bools:
    first = np.where(nowcast.silent_days > 0, nowcast.last_day - nowcast.silent_days + 1 - panel.start, panel.days)
    return np.asarray(np.arange(panel.days) >= first[:, None])


def with_silences_filled(panel: Panel, nowcasts: dict[str, Nowcast]) -> Panel:
    """What a silent week is expected to hold goes to the weekdays on which that place reports."""
    if not any(nowcast.silent_days.any() for nowcast in nowcasts.values()):
        return panel
    daily, reported = dict(panel.daily), dict(panel.reported)
    for measure, nowcast in nowcasts.items():
        rows = np.flatnonzero((nowcast.silent_days > 0) & (nowcast.late_weeks > 0))
        if not len(rows):
            continue
        end, own = nowcast.last_day - panel.start, panel.take(rows)
        weeks = min(nowcast.median.shape[1], (end + 1) // 7)
        columns, last_report = np.arange(end + 1 - 7 * weeks, end + 1), end - nowcast.silent_days[rows]
        habits = weekday_habits(own.daily[measure], own.reported[measure], last_report)[:, columns % 7]
        weights = (habits * (columns > last_report[:, None])).reshape(len(rows), weeks, 7)
        lacking = nowcast.median[rows, :weeks] - own.weeks(measure, nowcast.last_day, weeks)
        daily[measure], reported[measure] = daily[measure].copy(), reported[measure].copy()
        daily[measure][rows[:, None], columns] += _shared(np.maximum(lacking, 0)[:, ::-1], weights).reshape(
            len(rows), -1
        )
        reported[measure][rows[:, None], columns] |= weights.reshape(len(rows), -1) > 0
    return replace(panel, daily=daily, reported=reported)


def corrected(panel: Panel, nowcasts: dict[str, Nowcast]) -> Panel:
    """The panel with each week brought to its estimate, as far as its place has reported."""
    panel = without_silences(panel, nowcasts)
    daily, reported = dict(panel.daily), dict(panel.reported)
    for measure, result in nowcasts.items():
        end = result.last_day - panel.start + 1
        weeks = min(result.median.shape[1], end // 7)
        if weeks <= 0 or not result.is_estimated.any():
            continue
        days, shape = slice(end - 7 * weeks, end), (len(panel.regions), weeks, 7)
        counts = panel.daily[measure][:, days].reshape(shape)
        # A list can gain cases on any day. Other sources' days without a report are for the forecasters to fill.
        is_open = panel.reported[measure][:, days].reshape(shape) | panel.is_line_list
        unsettled = np.abs(1 - result.by_day(panel.start + days.start, 7 * weeks).completeness.reshape(shape)) + 1e-6
        change = _change(counts, result.median[:, :weeks][:, ::-1], unsettled, is_open)
        change *= (np.arange(weeks)[::-1] * 7 >= result.silent_days[:, None])[..., None]
        change *= result.is_estimated[:, None, None]
        if not panel.is_line_list:  # the cleaning must still see a silent day as an exact zero
            change *= (counts != 0) | (change >= 0.5)
        daily[measure], reported[measure] = panel.daily[measure].copy(), panel.reported[measure].copy()
        daily[measure][:, days] += change.reshape(len(counts), -1) * panel.has(measure)[:, None]
        reported[measure][:, days] |= daily[measure][:, days] > panel.daily[measure][:, days]
    return replace(panel, daily=daily, reported=reported)


def _change(counts: Floats, totals: Floats, unsettled: Floats, is_open: Bools) -> Floats:
    """By region, week and day, what brings the counts to the weekly totals. Unsettled days take most of it."""
    positive = np.maximum(counts, 0)
    missing = totals - np.maximum(counts.sum(axis=2), 0)
    scaled = np.minimum(missing, PROPORTIONAL_SHARE * positive.sum(axis=2))
    logs = np.log(totals + 0.5)
    slope = np.gradient(logs, axis=1) if logs.shape[1] > 1 else np.zeros_like(logs)
    trend = np.exp(np.clip(slope, -MAX_WEEKLY_GROWTH, MAX_WEEKLY_GROWTH)[..., None] * np.arange(-3, 4) / 7) * is_open
    change = np.maximum(_shared(scaled, positive * unsettled), -positive)
    room = np.maximum(_shared(totals, trend) - counts - change, 0) + 1e-9 * is_open
    return change + _shared(missing - scaled, room)


def _shared(totals: Floats, weights: Floats) -> Floats:
    return np.asarray(totals[..., None] * weights / (weights.sum(axis=2, keepdims=True) + 1e-300))
