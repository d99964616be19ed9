"""A view's account of the last four weeks of cases, as rows for the warehouse."""

import numpy as np

from ..forecasting.view import View
from ..nowcasting.account import WEEKS, Account
from ..nowcasting.guard import MUCH_SHORT
from ..preparation.cleaning import DIP, DUMP
from ..preparation.incidents import MIN_LISTED_CASES, MIN_LISTED_SHARE
from ..probability.quantiles import INTERVAL_95

Columns = dict[str, np.ndarray]

STEADY_CASES = 5
"""A small place's zeros are suspect after four weeks with at least this many cases each."""


def latest_weeks(view: View) -> Columns:
    """Each column by region and week: the four that end on the last report, and then the last whole one.

    `corrected` is a last week's expected count, where that is worth giving beside the reported one.
    """
    last = _weeks_to(view, view.last_report)
    whole = last if view.last_whole_week == view.last_report else _weeks_to(view, view.last_whole_week)
    columns = {name: np.hstack([last[name], whole[name][:, :1]]) for name in last}
    return columns | {"is_epi_week": np.broadcast_to(np.arange(WEEKS + 1) == WEEKS, columns["reported"].shape)}


def _weeks_to(view: View, day: int) -> Columns:
    """By region and age. A list whose delays are unknown has no expected counts."""
    account, flags = view.accounts(day).get("cases"), view.flags("cases", day)
    reported = view.published.weeks("cases", day, WEEKS)
    reported = np.where(view.published.has("cases")[:, None], reported, np.nan)
    unknown, is_last = np.full(reported.shape, np.nan), np.arange(WEEKS) == 0
    columns = {
        "week_end": np.broadcast_to(day - 7 * np.arange(WEEKS), reported.shape),
        "reporting": np.full(reported.shape, "incomplete"),
        "reported": reported,
    } | dict.fromkeys(("expected", "lower", "upper", "underlying", "doubted", "corrected"), unknown)
    if account:
        is_given_up = (account.silent_days > 0) & (account.late_weeks == 0)
        expected = np.where(is_given_up[:, None], np.nan, np.maximum(account.median[:, :WEEKS], 0))
        lower, upper = (np.maximum(account.quantiles[..., k], 0) + 0 * expected for k in INTERVAL_95)
        last, statuses = expected[:, 0].copy(), account.statuses
        underlying = np.maximum(last - _excess(view, day), 0)
        is_disturbed = np.abs(underlying - last) >= np.maximum(MIN_LISTED_CASES, MIN_LISTED_SHARE * underlying)
        flags = np.where((flags == "") & is_disturbed, "incident", flags)
        is_short = is_disturbed & (last <= (1 - MUCH_SHORT) * underlying) & (reported[:, 0] >= 0)
        statuses[is_short, 0], expected[is_short, 0], upper[is_short, 0] = "late", underlying[is_short], np.nan
        underlying[_may_be_an_outbreak(view, day) & is_disturbed] = np.nan
        columns |= {"reporting": statuses, "expected": expected, "lower": lower, "upper": upper}
        corrected = np.where(account.is_corrected | (statuses[:, 0] == "late"), expected[:, 0], np.nan)
        doubted = _doubted(account, statuses[:, 0] == "zero")
        for name, values in {"underlying": underlying, "doubted": doubted, "corrected": corrected}.items():
            columns[name] = np.where(is_last, values[:, None], np.nan)
    return columns | {"flag": np.where(is_last & (flags != "")[:, None], flags[:, None], None)}  # type: ignore[call-overload]


def _doubted(account: Account, is_zero: np.ndarray) -> np.ndarray:
    """By region, the least that a true-looking zero would lack. One such town proves nothing, but many at once do."""
    zeros = np.argmax(account.reported > 0, axis=1)
    before = np.take_along_axis(account.reported, np.minimum(zeros, WEEKS)[:, None] + np.arange(WEEKS), axis=1).min(1)
    return np.where(is_zero & (before >= STEADY_CASES), before, np.nan)


def _may_be_an_outbreak(view: View, day: int) -> np.ndarray:
    """By region: its last weekly count jumped, after weeks that lacked nothing. That may be no dump."""
    panel, kind = view.heard, view.mended("cases", is_heard=True).kind
    end = max(day - panel.start + 1, 0)
    week, fortnight = slice(max(end - 7, 0), end), slice(max(end - 14, 0), end)
    is_weekly = panel.reported["cases"][:, fortnight].sum(axis=1) == 2
    return np.asarray(is_weekly & (kind[:, week] == DUMP).any(axis=1) & ~(kind[:, fortnight] == DIP).any(axis=1))


def _excess(view: View, day: int) -> np.ndarray:
    """By region, what dumps and the like add to the last week. Silences are in the account already."""
    panel, mended = view.heard, view.mended("cases", is_heard=True)
    end = max(day - panel.start + 1, 0)
    days = np.arange(max(end - 7, 0), min(end, panel.days))
    counts, used = panel.daily["cases"][:, days], mended.daily[:, days]
    is_heard, is_mended = days < mended.ends[:, None], mended.kind[:, days] > 0
    excess = ((counts - used) * is_heard).sum(axis=1) - np.minimum(counts.sum(axis=1), 0)
    return np.asarray(excess * (is_mended & is_heard).any(axis=1))
