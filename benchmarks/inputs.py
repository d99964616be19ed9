"""Inputs for the benchmarks. All are simulated, except where ../shared has the real thing."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from epiduck.core.regions import STATE_BY_CODE, STATES, full_ibge_code
from epiduck.sources.built_in import every_town

SHARED = Path(__file__).resolve().parents[2] / "shared"
RS_COLUMNS = [
    "COD_IBGE",
    "MUNICIPIO",
    "DATA_CONFIRMACAO",
    "DATA_SINTOMAS",
    "DATA_INCLUSAO",
    "DATA_EVOLUCAO",
    "EVOLUCAO",
]
RS_COLUMNS += ["DATA_INCLUSAO_OBITO", "DATA_EVOLUCAO_ESTIMADA"]
SINAN_COLUMNS = ["ID_AGRAVO", "DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA", "DT_ENCERRA", "DT_OBITO", "ID_MN_RESI", "SG_UF"]
SINAN_COLUMNS += ["ID_MUNICIP", "CLASSI_FIN", "EVOLUCAO", "NU_IDADE_N", "NDUPLIC_N"]
SRAG_COLUMNS = ["DT_NOTIFIC", "DT_SIN_PRI", "SG_UF", "CO_MUN_RES", "CLASSI_FIN", "EVOLUCAO", "DT_EVOLUCA", "DT_ENCERRA"]
SRAG_COLUMNS += ["DT_DIGITA", "PCR_VSR", "AN_VSR"]


def waves(days: int, random: np.random.Generator) -> np.ndarray:
    """Expected cases per person per day, with a weekday pattern."""
    t = np.arange(days)
    shape = np.sin(t / 33 + random.uniform(0, 6)) + 0.5 * np.sin(t / 13 + random.uniform(0, 6))
    return 7e-5 * np.exp(shape) * np.minimum(t / 60, 1) ** 2 * (1 + 0.3 * np.sin(t * 2 * np.pi / 7))


def one_series() -> tuple[np.ndarray, np.ndarray]:
    """Cumulative cases and deaths over 770 days, among 11.3 million people."""
    if (path := SHARED / "data/series/rs_770_days.csv").exists():
        rows = pd.read_csv(path)
        return rows.cumulative_cases.to_numpy(float), rows.cumulative_deaths.to_numpy(float)
    random = np.random.default_rng(0)
    daily = random.poisson(11.3e6 * waves(771, random)) + 1.0
    return daily.cumsum(), random.poisson(0.02 * daily).cumsum().astype(float)


def own_rows(regions: int, days: int) -> pd.DataFrame:
    random, frames = np.random.default_rng(0), []
    for number in range(regions):
        cases = random.poisson(3e5 * waves(days, random))
        columns = {"date": pd.date_range("2001-01-01", periods=days), "region": f"simulated {number}", "cases": cases}
        frames.append(pd.DataFrame(columns).assign(deaths=random.poisson(0.02 * cases), population=10_000_000))
    return pd.concat(frames)


def _towns(random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for letters, state in STATES.items():
        codes = [int(key[6:12]) for key in every_town() if key[3:5] == letters]
        sizes = random.lognormal(0, 1.1, len(codes))
        people = (sizes / sizes.sum() * state.population + 800).astype(int)
        rows += [(letters, *pair) for pair in zip(codes, people, strict=True)]
    return pd.DataFrame(rows, columns=["state", "code", "people"])


def srag_releases(folder: Path) -> tuple[Path, Path]:
    """Two folders for `refresh --from`: a simulated national release with real reference data, and the next week's."""
    first, second = folder / "first", folder / "second"
    for arguments in ((first, "2026-12-07"), (second, "2026-12-14", "2026")):
        subprocess.run([sys.executable, SHARED / "make_srag.py", *arguments], check=True, stdout=subprocess.DEVNULL)
    _add_reference(first)
    return first, second


def sinan_release(folder: Path, day: str) -> Path:
    """A folder for `refresh --from`: simulated people in the real numbers of each town and week."""
    subprocess.run([sys.executable, SHARED / "make_sinan.py", folder, day], check=True, stdout=subprocess.DEVNULL)
    _add_reference(folder)
    return folder


def real_dengue() -> pd.Series:
    """What `sinan_release` will come to, by state id and Saturday."""
    rows = pd.read_csv(SHARED / "data/arbovirus/dengue_by_town.csv.gz", parse_dates=["data_iniSE"])
    state = "BR-" + (rows.ID_MN_RESI // 10_000).map(STATE_BY_CODE)
    return rows.groupby([state, rows.data_iniSE + pd.Timedelta(days=6)]).casos_prov.sum()


def _add_reference(folder: Path) -> None:
    shutil.copytree(SHARED / "data/published/population", folder / "population", copy_function=shutil.copyfile)
    shutil.copytree(SHARED / "data/territory", folder / "territory", copy_function=shutil.copyfile)


def dengue_home(folder: Path) -> Path:
    """A home whose one dataset is the real dengue by town. `folder` gets the reference data, for `refresh --from`."""
    _add_reference(folder)
    (home := folder / "home").mkdir()
    shutil.copyfile(SHARED / "data/arbovirus/dengue_by_town.csv.gz", home / "dengue_2025-03-25.csv.gz")
    (home / "epiduck.toml").write_text(
        """[datasets.dengue]
path = "dengue_*.csv.gz"
disease = "dengue"
weeks_dated = "first"
columns = { date = "data_iniSE", region = "ID_MN_RESI", cases = "casos_prov" }
"""
    )
    return home


def national(folder: Path) -> Path:
    """A full-size caso_full.csv.gz in `folder/brasilio`."""
    path = folder / "brasilio/caso_full.csv.gz"
    if (SHARED / "make_national.py").exists():
        subprocess.run([sys.executable, SHARED / "make_national.py", folder], check=True, stdout=subprocess.DEVNULL)
        return path
    random, days, frames = np.random.default_rng(0), pd.date_range("2020-03-15", periods=743), []
    for letters, towns in _towns(random).groupby("state"):
        cases = random.poisson(np.outer(towns.people, waves(len(days), random)))
        cases, deaths = (np.vstack([n, n.sum(axis=0)]) for n in (cases, random.poisson(0.02 * cases)))
        places = pd.DataFrame(
            {
                "city": [*(f"Cidade Simulada {code}" for code in towns.code), ""],
                "city_ibge_code": [*map(full_ibge_code, towns.code), STATES[letters].code],
                "estimated_population": [*towns.people, towns.people.sum()],
                "place_type": ["city"] * len(towns) + ["state"],
            }
        )
        rows = places.merge(pd.DataFrame({"date": days}), "cross")
        rows = rows.assign(state=letters, is_repeated=False, is_last=False, last_available_date=rows.date)
        for name, counts in (("confirmed", cases), ("deaths", deaths)):
            rows[f"new_{name}"], rows[f"last_available_{name}"] = counts.ravel(), counts.cumsum(axis=1).ravel()
        frames.append(rows[rows.last_available_confirmed > 0])
    rows = pd.concat(frames)
    unused = ("epidemiological_week", "order_for_place", "estimated_population_2019")
    rates = ("last_available_confirmed_per_100k_inhabitants", "last_available_death_rate")
    rows = rows.assign(
        **dict.fromkeys(unused, 202101),
        **dict.fromkeys(rates, (1e5 * rows.last_available_confirmed / rows.estimated_population).round(4)),
    )
    path.parent.mkdir(parents=True)
    rows.to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 3})
    return path


def _people(rows: int, towns: pd.DataFrame, random: np.random.Generator) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """Each row's town, then five dates as text: an event, and four that follow it by a few days."""
    chance = waves(1000, random)
    day = random.choice(1000, rows, p=chance / chance.sum())
    text = np.array(pd.date_range("2020-03-01", periods=1400).strftime("%d/%m/%Y"), object)
    lags = [0, *(random.geometric(1 / mean, rows).clip(0, 300) for mean in (3, 6, 12, 16))]
    return towns.sample(rows, replace=True, weights="people", random_state=random), [text[day + lag] for lag in lags]


def _write(path: Path, header: list[str], columns: list[np.ndarray], filler: list[str]) -> Path:
    """The wanted columns are spread among the filler, which has the width and quoting of the real files."""
    gap = len(filler) // len(columns)
    between = [filler[k * gap : (k + 1) * gap if k < len(columns) - 1 else None] for k in range(len(columns))]
    names = (
        f"{name};" + ";".join(f"X{k}_{j}" for j in range(len(cells)))
        for k, (name, cells) in enumerate(zip(header, between, strict=True))
    )
    line = ";".join("{};" + ";".join(cells) for cells in between) + "\n"
    with path.open("w", encoding="utf-8") as file:
        file.write(";".join(names) + "\n")
        file.writelines(line.format(*cells) for cells in zip(*(column.tolist() for column in columns), strict=True))
    return path


def rs_list(folder: Path, rows: int = 3_000_000) -> Path:
    random = np.random.default_rng(0)
    towns, (onset, confirmed, entered, ended, estimated) = _people(rows, _towns(random).query("state == 'RS'"), random)
    dies = random.random(rows) < 0.015
    codes, outcome = towns.code.to_numpy(), np.where(dies, "OBITO", "RECUPERADO")
    names = np.char.add('"CIDADE SIMULADA ', np.char.add(codes.astype(str), '"'))
    columns = [
        codes,
        names,
        confirmed,
        onset,
        entered,
        np.where(dies, ended, ""),
        outcome,
        np.where(dies, estimated, ""),
        estimated,
    ]
    filler = ["14", '"PASSO FUNDO - R17 R18 R19"', "Feminino", '"30 a 39"', "34", '"TESTE RÁPIDO"', *["NAO"] * 10, ""]
    return _write(
        folder / "rs.csv",
        RS_COLUMNS,
        columns,
        [*filler, "BRANCA", '"NAO ENCONTRADO"', "CENTRO", "E-SUS", "BRASIL", "NAO"],
    )


def srag_list(folder: Path, rows: int = 2_700_000) -> Path:
    random = np.random.default_rng(0)
    towns, (onset, notified, entered, ended, closed) = _people(rows, _towns(random), random)
    kind, outcome = (
        random.choice(["5", "4", "1", ""], rows, p=[0.55, 0.3, 0.05, 0.1]),
        random.choice(["1", "2", ""], rows, p=[0.65, 0.25, 0.1]),
    )
    rsv = [random.choice(["1", ""], rows, p=[0.02, 0.98]) for _ in range(2)]
    columns = [
        notified,
        onset,
        towns.state.to_numpy(),
        towns.code.to_numpy(),
        kind,
        outcome,
        ended,
        closed,
        entered,
        *rsv,
    ]
    filler = (["2", '""', "", "1", '"26/01/2021"', "", "2", '""', "", "9", '"MUNICIPIO SIMULADO"', "", "355030"] * 15)[
        :183
    ]
    return _write(folder / "srag.csv", SRAG_COLUMNS, columns, filler)
