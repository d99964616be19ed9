"""A country whose counts are the sum of its states' lacks whatever a late state does."""

import numpy as np

from ..preparation.preparing import NOTICEABLE
from .account import OFFSET, WEEKS, Account

COMPARED_WEEKS, SUM_TOLERANCE = 8, 0.1
"""A region is the sum of its parts if it is this near to it over so many weeks. Some cases have no known state."""


def with_late_parts(account: Account, regions: tuple[str, ...], pool: Account, pooled: tuple[str, ...]) -> Account:
    """Each of `regions` that sums some of `pooled` becomes the sum of their estimates, if enough of those are late."""
    owners = np.array([region.rpartition("-")[0] for region in pooled])
    for owner in set(owners[pool.late_weeks > 0].tolist()) & set(regions):
        row, is_part = regions.index(owner), owners == owner
        is_late, own = is_part & (pool.late_weeks > 0), account.reported[row]
        summed, lacking = pool.reported[is_part].sum(axis=0), (pool.median - pool.reported)[is_late].sum(axis=0)
        apart = np.abs(own - summed)[:COMPARED_WEEKS].sum()
        is_sum = apart <= SUM_TOLERANCE * summed[:COMPARED_WEEKS].sum() and own[0] - summed[0] <= lacking[0] / 2
        median = np.maximum(pool.median[is_part].sum(axis=0) + own - summed, 0)
        if not is_sum or lacking[0] <= NOTICEABLE * median[0]:
            continue
        # Late places are estimated from the same peers, so their errors are added level by level.
        theirs = (pool.quantiles - pool.median[:, :WEEKS, None])[is_late].sum(axis=0)
        usual = (account.quantiles[row] + OFFSET) / (account.median[row, :WEEKS, None] + OFFSET) - 1
        others = usual * np.maximum(median - pool.median[is_late].sum(axis=0), 0)[:WEEKS, None]
        quantiles = np.maximum(median[:WEEKS, None] + np.sign(theirs + others) * np.hypot(theirs, others), 0)
        account = account.with_rows(
            np.array([row]),
            median=median,
            quantiles=quantiles,
            completeness=(own + 1e-9) / (median + 1e-9),
            late_parts=lacking[0] / median[0],
        )
    return account
