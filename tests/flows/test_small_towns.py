"""The latest weeks of towns that have only a few cases each. All lists are simulated."""

import numpy as np
import pandas as pd
import pytest
from exports import notifications, towns_of
from harness import save
from scipy import stats

from epiduck.methods.nowcasting.small_places import Shares
from epiduck.methods.probability.quantiles import LEVELS


def total_quantiles(arriving, reported, stays):
    share = Shares(np.ones(1), np.zeros(1), dispersion=0.25)
    arriving, variance, reported, stays = (np.full((1, 1), float(each)) for each in (arriving, 0, reported, stays))
    return share.quantiles(arriving, variance, 1.0, reported, stays)[0, 0]


@pytest.mark.parametrize("arriving", [0, 0.3, 7])
@pytest.mark.parametrize(("reported", "stays"), [(0, 0.6), (1, 0.83), (12, 0.71), (12, 1), (12, 0), (400, 0.71)])
def test_a_total_is_the_cases_that_stay_and_those_that_arrive(arriving, reported, stays):
    counts = np.arange(600)
    chances = np.convolve(stats.binom.pmf(counts, reported, stays), stats.nbinom.pmf(counts, 4, 4 / (4 + arriving)))
    exact = np.searchsorted(chances.cumsum(), LEVELS)
    assert total_quantiles(arriving, reported, stays) == pytest.approx(exact, abs=1 if reported > 150 else 0)


@pytest.mark.parametrize("discarded", [0.25, 0.7, 0.9])
def test_a_small_towns_nowcast_allows_for_its_own_cases_being_discarded(home, tmp_path, discarded):
    rows, final = (
        notifications(40, drawn, "2023-03-01", towns_of("SE"), discarded) for drawn in ("2023-11-20", "2024-06-01")
    )
    home.ok("ingest", "sinan", save(rows.drop(columns="is_case"), tmp_path / "DENGBR23.csv"), "--as-of", "2023-11-20")
    home.ok("forecast", "--method", "nowcast")
    weeks = home.rows("""select region_id[7:12], week_end, corrected_lower, corrected_upper from weekly_observations
        where measure = 'cases' and region_id similar to 'BR-SE-[0-9]{7}' and corrected_lower is not null""")
    truth = final[final.is_case].groupby(["ID_MN_RESI", pd.Grouper(key="DT_SIN_PRI", freq="W-SAT")]).size()
    held = [lower <= truth.get((town, pd.Timestamp(end)), 0) <= upper for town, end, lower, upper in weeks]
    assert len(held) == 4 * len(towns_of("SE")) and np.mean(held) >= 0.93
    for state, state_upper, summed, highest in home.rows("""
        select max(corrected) filter (region_id = 'BR-SE'), max(corrected_upper) filter (region_id = 'BR-SE'),
            sum(corrected) filter (region_id like 'BR-SE-28%'), max(corrected_upper) filter (region_id like 'BR-SE-28%')
        from weekly_observations where measure = 'cases' and corrected_lower is not null and region_id like 'BR-SE%'
        group by week_end"""):
        assert summed == pytest.approx(state, rel=0.1) and highest < state_upper / 5  # each town has 1/75 of the cases
    assert not home.rows("""from region_summary join weekly_observations as weeks using (disease, region_id)
        where measure = 'cases' and weeks.week_end = epi_week_end and abs(corrected - epi_week_corrected) > 0.1""")


def test_a_rise_is_not_called_on_one_case_that_the_nowcast_doubles(home, tmp_path):
    days_before = np.array([283, 172, 172, 142, 140, 140, 132, 107, 96, 53, 14])
    delays = np.array([20, 2, 12, 5, 18, 15, 8, 19, 29, 14, 15])
    onset = pd.Timestamp("2023-10-29") - pd.to_timedelta(days_before, "D")
    rows = {"DT_SIN_PRI": onset, "DT_DIGITA": onset + pd.to_timedelta(delays, "D"), "CO_MUN_RES": "260545"}
    home.ok("ingest", "srag", save(pd.DataFrame(rows), tmp_path / "list.csv"), "--as-of", "2023-10-31")
    home.ok("forecast")
    town = "region_summary where disease = 'sari' and level = 'municipality'"
    assert home.rows(f"select recent_trend, p_rose_6w >= 0.8 from {town}") == [("unclear", True)]
