"""Trying to work the hidden counts out."""

import json

import numpy as np
import pandas as pd
import pytest
from harness import save
from scipy.optimize import linprog

from epiduck.report import masking, mix


def recovered(counts, is_hidden, has_whole):
    """The hidden small counts that the totals and the shown counts leave only one value for. Row 0 may be the whole."""
    places, ages = counts.shape
    sums = np.kron(np.eye(places), np.ones(ages))
    if has_whole:
        sums = np.vstack([sums, np.kron(np.r_[-1, np.ones(places - 1)], np.eye(ages))])
    sums, truth = sums[:, is_hidden.ravel()], counts[is_hidden]
    is_open = (counts.sum(axis=1, keepdims=True) > 0) & (counts < 5)
    pending, found = set(np.flatnonzero(is_open[is_hidden]).tolist()), 0
    while pending:
        cell = pending.pop()
        ends = [linprog(sign * np.eye(len(truth))[cell], A_eq=sums, b_eq=sums @ truth).x for sign in (1, -1)]
        found += abs(ends[0][cell] - ends[1][cell]) < 0.5
        pending -= {other for end in ends for other in np.flatnonzero(abs(end - truth) > 0.5).tolist()}
    return found


@pytest.mark.parametrize("has_whole", [True, False])
@pytest.mark.parametrize(("places", "mean"), [(1, 8), (2, 3), (5, 1), (27, 12)])
def test_no_small_count_follows_from_the_totals(places, mean, has_whole):
    random = np.random.default_rng(places)
    for _ in range(15):
        counts = random.poisson(mean * random.lognormal(0, 0.8, (places, 6))).astype(float)
        counts = np.vstack([counts.sum(axis=0), counts]) if has_whole else counts
        is_hidden = masking.hidden(counts, 0 if has_whole else None)
        assert is_hidden[counts < 5].all() and recovered(counts, is_hidden, has_whole) == 0


def test_the_attack_finds_a_count_that_is_hidden_alone_and_no_more_is_hidden_than_must_be():
    counts = np.array([[2.0, 9, 40, 7], [30, 20, 10, 5]])
    assert recovered(counts, counts < 5, False) == 1
    assert masking.hidden(counts).tolist() == [[True, False, False, True], [False] * 4]


def test_no_viruss_share_is_hidden_alone_at_an_age():
    counts = np.random.default_rng(0).poisson(9, (4, 3, 6)).astype(float)
    is_hidden = masking.hidden_shares(counts, None)
    assert is_hidden[counts < 5].all() and 1 not in is_hidden.sum(axis=0) and not is_hidden.all()


def test_a_virus_without_a_case_is_no_cover():
    counts = np.array([[[30.0, 20]], [[1, 20]], [[0, 0]]])
    assert masking.hidden_shares(counts, None)[:2, 0, 0].all()


def mixes(home):
    home.ok("report")
    return [json.loads(path.read_text().split(",", 1)[1][:-3]) for path in home.home.report.glob("data/*/mix.js")]


def test_brazil_alone_hides_a_second_group(home, tmp_path):
    groups = {"0-1": 40, "2-4": 36, "5-14": 2, "15-49": 47, "50-64": 41, "65+": 45}
    days = pd.date_range("2024-01-06", periods=10, freq="7D")
    rows = [(day, "BR", group, cases) for day in days for group, cases in groups.items()]
    path = save(pd.DataFrame(rows, columns=["date", "region", "age_group", "cases"]), tmp_path / "covid.csv")
    home.ok("ingest", "csv", path)
    assert [row["last_week"] for row in mixes(home)[0]["BR"]["ages"]] == [40, None, None, 47, 41, 45]


def test_a_list_without_ages_has_no_table_of_them(home, tmp_path):
    rows = pd.DataFrame({"DT_SIN_PRI": pd.date_range("2024-01-01", "2024-03-30"), "CO_MUN_RES": 530010})
    home.ok("ingest", "srag", save(rows.assign(NU_IDADE_N="", TP_IDADE=""), tmp_path / "list.csv"))
    found = mixes(home)
    assert found and not any(own["ages"] for regions in found for own in regions.values())


def test_a_lone_cases_age_does_not_show_in_which_groups_have_rows(home, tmp_path):
    days = pd.date_range("2024-01-01", "2024-03-30")
    rows = pd.DataFrame({"DT_SIN_PRI": days, "CO_MUN_RES": 530010, "NU_IDADE_N": 70, "TP_IDADE": 3, "PCR_RESUL": 2})
    rows = rows.assign(PCR_METAP="", PCR_RINO="1")
    rows.loc[85, ["NU_IDADE_N", "PCR_METAP", "PCR_RINO"]] = 3, "1", ""
    home.ok("ingest", "srag", save(rows, tmp_path / "list.csv"))
    for own in (regions["BR-DF"] for regions in mixes(home)):
        young = [{name: row[name] for name in row if name != "age_group"} for row in own["ages"][:3]]
        assert len(own["ages"]) == 6 and young[0] == young[1] == young[2]
        (virus,) = (row for row in own["diseases"] if row["disease"] == "metapneumovirus")
        assert list(virus["percent_by_age"].values()) == [None] * 6


def test_the_report_on_real_srag_by_age_gives_no_small_count_away(shared, home):
    home.ok("ingest", "csv", shared / "series/srag_by_age.csv.gz")
    regions = dict(sorted(mixes(home)[0].items()))
    shown = np.array([[row["weeks"] for row in region["ages"]] for region in regions.values()], float)
    rows = home.frame("from observations_by_age where measure = 'cases'")
    table = rows.pivot(index=["region_id", "age_group"], columns="date", values="daily").iloc[:, -mix.WEEKS :]
    truth = np.array([[table.loc[key, row["age_group"]] for row in own["ages"]] for key, own in regions.items()], float)
    is_hidden = np.isnan(shown)
    assert next(iter(regions)) == "BR" and (shown == truth)[~is_hidden].all() and is_hidden[truth < 5].all()
    assert is_hidden.sum() < 1.2 * (truth < 5).sum()
    assert sum(recovered(truth[..., week], is_hidden[..., week], True) for week in range(mix.WEEKS)) == 0
    assert sum(recovered(truth[..., week], truth[..., week] < 5, True) for week in range(mix.WEEKS)) > 100
