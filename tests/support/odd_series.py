"""Simulated series of the shapes that break methods, and the same counts in each source's layout."""

import numpy as np
import pandas as pd
import pycountry

from epiduck.core.regions import full_ibge_code

SHAPES = ("short", "sparse", "weekly", "gapped", "zeros", "lone", "ended", "late start", "lump", "falls", "steady")
COUNTRIES = [country for country in pycountry.countries if country.alpha_2 not in ("NA", "BR")]


def odd(random, shape, days):
    """New counts by day, NaN where there is no row."""
    at = np.arange(days)
    level = 10 ** random.uniform(-1, 2.5) * np.exp(np.sin(at / random.uniform(8, 60) + random.uniform(0, 6)))
    counts, cut = random.poisson(level).astype(float), random.integers(days)
    is_kept = {
        "short": at >= days - random.integers(1, 10),
        "sparse": random.random(days) < random.uniform(0.002, 0.1),
        "weekly": ((days - 1 - at) % 7 == 0) & (random.random(days) < random.choice([0.1, 0.5, 1])),
        "gapped": (at < cut) | (at >= cut + random.integers(1, days + 1)) | (at == days - 1),
        "lone": at == cut,
        "ended": at <= cut,
        "late start": at >= cut,
    }.get(shape, np.ones(days, bool))
    if shape == "zeros":
        counts[:] = 0
    elif shape == "lump":
        counts = np.where(at == cut, 1 + counts.sum(), 0.0)
    elif shape == "falls":
        counts[cut] = -random.integers(counts[:cut].sum() + 1)
    is_kept[cut] |= not is_kept.any()
    return np.where(is_kept, counts, np.nan)


def odd_rows(random, places, days, step=1):
    """One series for each of so many towns of São Paulo, with each shape in turn. `step` 7 makes them all weekly."""
    dates, frames = pd.date_range(end="2023-06-24", periods=days, freq=f"{step}D"), []
    for number, shape in enumerate(np.resize(random.permutation(SHAPES), places)):
        cases = odd(random, shape, days)
        deaths = random.binomial(np.nan_to_num(cases).clip(0).astype(int), random.choice([0, 0.02]))
        town = {"place": number, "code": full_ibge_code(350010 + 10 * number)}
        frames.append(pd.DataFrame({"date": dates, **town, "cases": cases, "deaths": deaths}).dropna())
    rows = pd.concat(frames, ignore_index=True).astype({"cases": int})
    return rows.assign(**{f"total_{name}": rows.groupby("place")[name].cumsum() for name in ("cases", "deaths")})


def _town(rows):
    return "BR-SP-" + rows.code.astype(str)


def _of_country(rows, what):
    return rows.place.map(lambda number: getattr(COUNTRIES[number], what))


def own(rows):
    columns = {"date": rows.date, "region": rows.code, "new_cases": rows.cases, "new_deaths": rows.deaths}
    state = rows.groupby("date", as_index=False)[["cases", "deaths"]].sum().add_prefix("new_")
    state = state.rename(columns={"new_date": "date"}).assign(region="BR-SP")
    return pd.concat([pd.DataFrame(columns), state]).assign(population=10**7), rows.cases.groupby(_town(rows)).sum()


def brasilio(rows):
    rows = rows[rows.total_cases >= 0]
    columns = {"date": rows.date, "state": "SP", "place_type": "city", "city_ibge_code": rows.code}
    columns |= {"confirmed": rows.total_cases, "deaths": rows.total_deaths, "estimated_population": 10**7}
    return pd.DataFrame(columns), rows.total_cases.groupby(_town(rows)).last()


def who(rows):
    columns = {"Date_reported": rows.date, "Country_code": _of_country(rows, "alpha_2"), "Country": "simulated"}
    columns |= {"New_cases": rows.cases, "Cumulative_cases": rows.total_cases}
    columns |= {"New_deaths": rows.deaths, "Cumulative_deaths": rows.total_deaths}
    return pd.DataFrame(columns), rows.cases.groupby(columns["Country_code"]).sum()


def hdx(rows):
    wide = rows.assign(name=_of_country(rows, "name")).pivot(index="name", columns="date", values="total_cases")
    wide.columns = [f"{day.month}/{day.day}/{day:%y}" for day in wide.columns]
    wide = wide.astype("Int64").rename_axis("Country/Region").reset_index()
    wide.insert(0, "Province/State", None)
    return wide, rows.cases.groupby(_of_country(rows, "alpha_2")).sum()


def _people(rows):
    """One row per case, at most a few a day."""
    people = rows.loc[rows.index.repeat(rows.cases.clip(0, 6))]
    delay = pd.to_timedelta(np.arange(len(people)) % 9, "D")
    return people.assign(entered=people.date + delay), people.groupby(_town(people).to_numpy()).size()


def srag(rows):
    people, totals = _people(rows)
    columns = {"DT_SIN_PRI": people.date, "DT_DIGITA": people.entered, "CO_MUN_RES": people.code // 10}
    return pd.DataFrame(columns), totals


def own_list(rows):
    people, totals = _people(rows)
    return pd.DataFrame({"date": people.date, "entry_date": people.entered, "region": people.code}), totals


def ses_rs(rows):
    people, _ = _people(rows)
    code = people.code // 10 + 80000
    columns = {"COD_IBGE": code, "MUNICIPIO": "SIMULADO", "DATA_CONFIRMACAO": people.date.dt.strftime("%d/%m/%Y")}
    return pd.DataFrame(columns), people.groupby([f"BR-RS-{full_ibge_code(short)}" for short in code]).size()


LAYOUTS = {
    "own": ("csv", own),
    "own list": ("csv", own_list),
    "brasilio": ("brasilio", brasilio),
    "who": ("who", who),
    "hdx": ("hdx", hdx),
    "srag": ("srag", srag),
    "ses_rs": ("ses_rs", ses_rs),
}
"""Each gives a file's rows, and each region's right total of cases."""
