"""Simulated people, exported in any way and loaded in any order. `make exports` tries more histories."""

import os
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from exports import towns_of
from harness import save

from epiduck.tasks.ingest import ingest
from epiduck.warehouse.releases import retraction
from epiduck.warehouse.releases.losses import FEW
from epiduck.warehouse.storage.runs import running

HISTORIES = int(os.environ.get("EPIDUCK_EXPORTS", 12))
COUNTS = """select region_id[7:12] as town, measure, date, sum(count)
    from store.counts join store.series using (series_id)
    where len(region_id) > 5 and age_group is null and disease in ('dengue', 'sari') and measure in ('cases', 'deaths')
    and as_of <= ? group by all having sum(count) <> 0"""


def days(count):
    return pd.to_timedelta(np.round(count), "D")


def people(random):
    """Ten months around a New Year, with a season, and nobody typing at weekends."""
    first, towns = pd.Timestamp(f"{random.integers(2021, 2026)}-08-01"), random.choice(towns_of("SE"), 4, replace=False)
    rate = random.choice([6, 15, 40]) * np.exp(0.6 * np.sin(np.arange(300) / 50 + random.random() * 6))
    onset = pd.Series(first + days(np.repeat(np.arange(300), random.poisson(rate))))
    notified = onset + days(random.gamma(2, 1.5, len(onset)))
    entered = notified + days(random.gamma(2, 2.5, len(onset)))
    entered += days(np.where(entered.dt.day_of_week > 4, 7 - entered.dt.day_of_week, 0))
    rows = {
        "town": random.choice(towns, len(onset), p=[0.4, 0.3, 0.2, 0.1]),
        "DT_SIN_PRI": onset,
        "DT_NOTIFIC": notified,
        "DT_DIGITA": entered,
        "closed": entered + days(random.integers(5, 30, len(onset))),
        "fate": random.choice(["well", "dead", "discarded"], len(onset), p=[0.65, 0.1, 0.25]),
    }
    return pd.DataFrame(rows)


def export(random, everyone):
    """By either date, for whole years, months or any days, of all the towns or some, on any day."""
    start = everyone.DT_SIN_PRI.min()
    new_year = pd.Timestamp(f"{start.year + 1}-01-01")
    week_one = new_year + days(3 - (new_year + days(3)).isoweekday() % 7)
    cuts = [[new_year], [week_one], pd.date_range(start, periods=8, freq="MS"), start + days(np.arange(20, 240))]
    first, last = sorted(pd.Timestamp(random.choice(cuts[random.integers(4)])) for _ in range(2))
    first, last = [(start, last), (first, pd.Timestamp.max), (first, max(last, first + days(30)))][random.integers(3)]
    drawn = first + days(random.integers(30, 60 + (start + days(290) - first).days))
    rows = everyone[everyone[random.choice(["DT_SIN_PRI", "DT_NOTIFIC"])].between(first, last, inclusive="left")]
    if random.random() < 0.15:
        rows = rows[rows.town != random.choice(rows.town)]
    return rows[drawn > rows.DT_DIGITA].assign(drawn=drawn)


def as_file(rows, source):
    is_closed = rows.closed < rows.drawn
    own = rows.filter(like="DT_").assign(DT_ENCERRA=rows.closed.where(is_closed))
    own = own.assign(EVOLUCAO=np.where(is_closed & (rows.fate == "dead"), "2", ""))
    if source == "srag":
        return own.assign(CO_MUN_RES=rows.town, CO_MUN_NOT=rows.town, DT_EVOLUCA=own.DT_ENCERRA)
    classes = np.where(is_closed, np.where(rows.fate == "discarded", "5", "10"), "")
    return own.assign(ID_AGRAVO="A90", ID_MN_RESI=rows.town, DT_OBITO=own.DT_ENCERRA, CLASSI_FIN=classes)


def best(exports, source):
    """Each person once, as the latest export that has them says."""
    if not exports:
        return Counter()
    rows = pd.concat(exports).sort_values("drawn", kind="stable")
    rows = rows[~rows.index.duplicated(keep="last")]
    fate = rows.fate.where(rows.closed < rows.drawn)
    cases = rows[(fate != "discarded") | (source == "srag")].groupby(["town", "DT_SIN_PRI"]).size()
    deaths = rows[fate == "dead"].groupby(["town", "closed"]).size()
    counts = {"cases": cases, "deaths": deaths}
    return Counter({(town, name, day.date()): n for name, own in counts.items() for (town, day), n in own.items()})


def lacks_a_town(exports):
    return any(rows.groupby("drawn").town.nunique().min() < 4 for rows in exports)


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_any_history_gives_the_counts_of_the_best_files_or_changes_nothing(home, tmp_path, seed):
    random, source = np.random.default_rng(seed), ("sinan", "srag")[seed % 2]
    everyone, accepted = people(random), {}
    with running(home.home, "ingest") as run:

        def check(exports, day="9999-12-31"):
            found = Counter({row[:3]: row[3] for row in run.db.execute(COUNTS, [day]).fetchall()})
            right = best(exports, source)
            # Without a town, an export that overlaps another by a day or two passes for one that lost its duplicates.
            assert (right - found).total() <= (2 * FEW if lacks_a_town(exports) else 0)
            assert not found - right

        for step in range(4):
            offered = [export(random, everyone) for _ in range(random.choice([1, 1, 2]))]
            paths = [save(as_file(rows, source), tmp_path / f"{step}_{k}.csv") for k, rows in enumerate(offered)]
            as_of = max(rows.drawn.max() for rows in offered).date() if random.random() < 0.5 else None
            as_of = as_of if len(offered) == 1 else None
            ingest(run, source, source, paths, as_of)
            number, status, reason = run.db.execute("select release_id, status, reason from store.releases").fetchall()[
                -1
            ]
            if status == "accepted":
                accepted.setdefault(number, pd.concat(offered))
            else:
                assert lacks_a_town([*offered, *accepted.values()]) or "known to be the newer" in reason, reason
            check(accepted.values())
        if lacks_a_town(accepted.values()):
            return  # it may have been hidden behind a newer one, and would now take the place of an older
        number = int(random.choice(list(accepted)))
        rows = accepted.pop(number)
        retraction.set_retracted(run.db, run.id, number, True, None)
        check(accepted.values())
        accepted[number] = rows
        retraction.set_retracted(run.db, run.id, number, False, None)
        check(accepted.values())
        for (day,) in run.db.execute("select distinct as_of from store.releases").fetchall():
            known = run.db.execute("select release_id from store.releases where as_of <= ?", [day]).fetchall()
            then = [accepted[number] for (number,) in known if number in accepted]
            check(then, day)
