"""A view's account of the last four weeks of cases, as rows for the warehouse."""

import numpy as np

from ..forecasting.view import View
from ..nowcasting.account import WEEKS
from ..preparation.incidents import MIN_LISTED_CASES, MIN_LISTED_SHARE
from ..probability.quantiles import INTERVAL_95

Columns = dict[str, np.ndarray]


def latest_weeks(view: View) -> Columns:
    """Each column by region and age. A list whose delays are unknown has no expected counts."""
    account, flags = view.accounts().get("cases"), view.flags("cases")
    reported = view.published.weeks("cases", view.last_report, WEEKS)
    unknown, is_last = np.full(reported.shape, np.nan), np.arange(WEEKS) == 0
    columns = {
        "week_end": np.broadcast_to(view.last_report - 7 * np.arange(WEEKS), reported.shape),
        "reporting": np.full(reported.shape, "incomplete"),
        "reported": reported,
    } | dict.fromkeys(("expected", "lower", "upper", "underlying"), unknown)
    if account:
        is_given_up = (account.silent_days > 0) & (account.late_weeks == 0)
        expected = np.where(is_given_up[:, None], np.nan, np.maximum(account.median[:, :WEEKS], 0))
        lower, upper = (np.maximum(account.quantiles[..., k], 0) + 0 * expected for k in INTERVAL_95)
        underlying = np.maximum(expected[:, 0] - _excess(view), 0)
        is_disturbed = np.abs(underlying - expected[:, 0]) >= np.maximum(
            MIN_LISTED_CASES, MIN_LISTED_SHARE * underlying
        )
        flags = np.where((flags == "") & is_disturbed, "incident", flags)
        columns |= {"reporting": account.statuses, "expected": expected, "lower": lower, "upper": upper}
        columns["underlying"] = np.where(is_last, underlying[:, None], np.nan)
    return columns | {"flag": np.where(is_last & (flags != "")[:, None], flags[:, None], None)}  # type: ignore[call-overload]


def _excess(view: View) -> np.ndarray:
    """By region, what dumps and the like add to the last week. Silences are in the account already."""
    panel, mended = view.heard, view.mended("cases", is_heard=True)
    end = max(view.last_report - panel.start + 1, 0)
    days = np.arange(max(end - 7, 0), min(end, panel.days))
    counts, used = panel.daily["cases"][:, days], mended.daily[:, days]
    is_heard, is_mended = days < mended.ends[:, None], mended.kind[:, days] > 0
    excess = ((counts - used) * is_heard).sum(axis=1) - np.minimum(counts.sum(axis=1), 0)
    return np.asarray(excess * (is_mended & is_heard).any(axis=1))
