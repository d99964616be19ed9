"""Whether a place has lately closed its open cases in one sweep.

That puts its young weeks' discards ahead of their time. Read as usual, they would say that nearly all cases go.
"""

import numpy as np
from scipy.special import kl_div

from ...core.series import Floats
from .account import AGES

SHARES, WEEKS_BACK = (0.5, 1.0), 5
"""A sweep closes half or all of the open cases. After this many weeks, most would have been closed anyway."""
SHARE_ERROR = 0.25
"""Half the step between those shares."""
MISFIT, EVIDENCE = 0.5, 5.0
"""A sweep is believed if it leaves under this share of the deviance, and takes off this much: about twice the log of
the ten that are tried."""
CHANGE_AGES = range(2, 11)
"""It must also fit better than a change of level at any of these ages. Older weeks have next to no say."""


def progress(notified: Floats, discarded: Floats, usual: Floats, weight: Floats, max_level: float) -> Floats:
    """By region and age, the share of the discarding that is done: the `usual`, or that after the likeliest sweep.

    `notified` is by region, vintage and age, `discarded` by region and age, and `weight` is each age's say.
    """
    now = notified[:, -1]

    def misfit(done: Floats, *spans: slice) -> Floats:
        """By region, the Poisson deviance with one level for each span of ages."""
        due = now * done
        for ages in spans:
            level = discarded[:, ages] @ weight[ages] / (due[:, ages] @ weight[ages] + 1e-9)
            due[:, ages] *= np.minimum(level, max_level)[:, None]
        return np.asarray(2 * kl_div(discarded, due + 1e-9) @ weight)

    tried = []
    for back in range(WEEKS_BACK):
        then = np.pad(notified[:, -1 - back, : AGES - back], ((0, 0), (back, 0)))
        open_then = np.minimum(then / (now + 1e-9), 1) * (1 - usual)
        tried += [usual + share * open_then for share in SHARES]
    swept, steady = np.array([misfit(done, slice(None)) for done in tried]), misfit(usual, slice(None))
    changed = [misfit(usual, slice(age), slice(age, None)) for age in CHANGE_AGES]
    is_swept = swept.min(axis=0) < np.min([MISFIT * steady, steady - EVIDENCE, *changed], axis=0)
    return np.where(is_swept[:, None], np.array(tried)[swept.argmin(axis=0), np.arange(len(now))], usual)
