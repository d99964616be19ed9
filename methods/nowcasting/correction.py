"""From a nowcast's weekly totals to daily counts that the methods can take."""

from dataclasses import replace

import numpy as np

from ...core.series import Bools, Floats, Panel
from .nowcast import Nowcast

PROPORTIONAL_SHARE = 0.25
"""Up to this share of a week's count, a correction scales the days as reported, and so leaves a gap a gap."""
MAX_WEEKLY_GROWTH = 0.7
"""The trend that fills the rest at most doubles or halves in a week."""


def corrected(panel: Panel, nowcasts: dict[str, Nowcast]) -> Panel:
    """The panel with each week brought to its nowcast."""
    daily, reported = dict(panel.daily), dict(panel.reported)
    for measure, result in nowcasts.items():
        end = result.last_day - panel.start + 1
        weeks = min(result.median.shape[1], end // 7)
        if weeks <= 0:
            continue
        days, shape = slice(end - 7 * weeks, end), (len(panel.regions), weeks, 7)
        counts = panel.daily[measure][:, days].reshape(shape)
        # A list can gain cases on any day. Other sources' days without a report are for the forecasters to fill.
        is_open = panel.reported[measure][:, days].reshape(shape) | panel.is_line_list
        unsettled = np.abs(1 - result.by_day(panel.start + days.start, 7 * weeks).completeness.reshape(shape)) + 1e-6
        change = _change(counts, result.median[:, :weeks][:, ::-1], unsettled, is_open)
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
