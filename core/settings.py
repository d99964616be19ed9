"""Typed settings, read from `HOME/epiduck.toml`."""

import re
import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from .ages import AgeUnit
from .choices import Absent, DateOrder, DecimalMark, RegionKind, WeeksDated
from .errors import UsageError, unknown
from .regions import BRAZIL, STATES, Level

IBGE = "https://servicodados.ibge.gov.br/api/v3"
GITHUB = "https://raw.githubusercontent.com"
JOHNS_HOPKINS = f"{GITHUB}/CSSEGISandData/COVID-19/master/csse_covid_19_data"


def _state_id(text: str, example: str) -> str:
    if (letters := text.strip().upper().removeprefix(f"{BRAZIL}-")) not in STATES:
        raise ValueError(f"Give each state by its two letters, {example}")
    return f"{BRAZIL}-{letters}"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Addresses(Section):
    ses_rs: str = "https://ti.saude.rs.gov.br/covid19/download"
    brasilio: str = "https://data.brasil.io/dataset/covid19/caso_full.csv.gz"
    hdx: str = "https://data.humdata.org/api/3/action/package_show?id=novel-coronavirus-2019-ncov-cases"
    hdx_fallback: str = f"{JOHNS_HOPKINS}/csse_covid_19_time_series"
    srag: str = "https://dadosabertos.saude.gov.br/dataset/srag-2019-a-{year}"
    srag_bucket: str = "https://s3.sa-east-1.amazonaws.com/ckan.saude.gov.br/SRAG"
    sinan: str = "https://s3.sa-east-1.amazonaws.com/ckan.saude.gov.br/SINAN"
    who: str = "https://srhdpeuwpubsa.blob.core.windows.net/whdh/COVID/WHO-COVID-19-global-data.csv"
    population_municipalities: str = (
        f"{GITHUB}/turicas/covid19-br/master/covid19br/data/populacao-por-municipio-2020.csv"
    )
    population_countries: str = f"{JOHNS_HOPKINS}/UID_ISO_FIPS_LookUp_Table.csv"
    population_estimates: str = f"{IBGE}/agregados/6579/periodos/-1/variaveis/9324?localidades=N6[all]"
    territory_regions: str = "https://s3.sa-east-1.amazonaws.com/ckan.saude.gov.br/dbgeral/macroregiao_de_saude_csv.zip"
    territory_boundaries: str = (
        f"{IBGE}/malhas/paises/BR?formato=application/vnd.geo+json&qualidade=minima&intrarregiao={{level}}"
    )


class Download(Section):
    timeout_seconds: float = Field(default=60, gt=0)
    attempts: int = Field(default=5, ge=1)
    backoff_seconds: float = Field(default=2, ge=0)
    srag_first_year: int = 2019
    sinan_first_year: int = Field(default=2021, ge=2007)
    sinan_diseases: tuple[Literal["dengue", "chikungunya", "zika"], ...] = ("dengue", "chikungunya", "zika")
    ses_rs_years: tuple[int, ...] = (2020, 2021, 2022, 2023)


class Validation(Section):
    max_unreadable_share: float = Field(default=0.02, ge=0, le=1)
    max_unreadable_rows: int = Field(default=5, ge=0)
    min_size_ratio: float = Field(default=0.8, ge=0, le=1)


class Backtest(Section):
    days: int = Field(default=182, ge=0)
    levels: tuple[Level, ...] = ("country", "state")
    diseases: tuple[str, ...] = ()
    towns_per_size: int = Field(default=15, ge=0)


class Thin(Section):
    weekly_cases: float = Field(default=10, ge=0)
    dormant_weeks: int = Field(default=8, ge=1)
    ages: Literal["all", "main"] = "all"


class Schedule(Section):
    cron: str = "0 6 * * *"
    timezone: str = "America/Sao_Paulo"
    port: int = Field(default=4200, ge=1, le=65535)


class Run(Section):
    threads: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None
    task_timeout_seconds: float = Field(default=1800, gt=0)
    timeout_seconds: float = Field(default=6 * 3600, gt=0)
    webhook_url: str | tuple[str, ...] | None = None

    @property
    def webhooks(self) -> tuple[str, ...]:
        given = (self.webhook_url,) if isinstance(self.webhook_url, str) else self.webhook_url or ()
        return tuple(dict.fromkeys(address.strip() for address in given if address.strip()))


class Retention(Section):
    keep_runs: int = Field(default=7, ge=1)
    daily_forecast_days: int = Field(default=35, ge=0)
    municipal_forecast_days: int = Field(default=91, ge=0)


class Report(Section):
    enabled: bool = True
    language: Literal["en", "pt-BR"] = "en"
    title: str | None = None
    logo: str | None = None
    state: str | None = None

    @field_validator("state")
    @classmethod
    def _as_id(cls, value: str | None) -> str | None:
        return value and (BRAZIL if value.strip().upper() == BRAZIL else _state_id(value, 'as in "RS"'))


class Alerts(Section):
    states: int = Field(default=35, ge=0)
    below_state: int = Field(default=15, ge=0)
    min_cases: int = Field(default=10, ge=0)
    post: bool = False


class Export(Section):
    formats: tuple[Literal["parquet", "csv", "hubverse"], ...] = ()
    tables: tuple[str, ...] = ()
    dashboard: bool = False
    to: str = "export"
    postgres: str | None = None
    postgres_schema: str = "epiduck"
    hub_contact: str = "epiduck@example.invalid"
    hub_repository: str = Field(default="local/epiduck-forecasts", pattern=r"^[^/]+/[^/]+$")


class Dataset(Section):
    """A user's own files. `path` is a file, a pattern or an address. The rest are the options of `ingest`."""

    path: str
    columns: dict[str, str | tuple[str, ...]] = {}
    region: str | None = Field(default=None, coerce_numbers_to_str=True)
    disease: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    regions: RegionKind | None = None
    encoding: str | None = None
    weeks_dated: WeeksDated | None = None
    line_list: bool = False
    absent: Absent | None = None
    where: tuple[str, ...] = ()
    sum_over: tuple[str, ...] = ()
    age_unit: AgeUnit | None = None

    @field_validator("where", "sum_over", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value


class Settings(Section):
    sources: tuple[str, ...] = ("population", "territory", "ses_rs", "brasilio", "hdx", "srag", "who")
    states: tuple[str, ...] = ()
    stale_after_days: dict[str, int] = {}
    addresses: Addresses = Addresses()
    download: Download = Download()
    validation: Validation = Validation()
    backtest: Backtest = Backtest()
    thin: Thin = Thin()
    schedule: Schedule = Schedule()
    run: Run = Run()
    retention: Retention = Retention()
    report: Report = Report()
    alerts: Alerts = Alerts()
    export: Export = Export()
    datasets: dict[str, Dataset] = {}
    methods: dict[str, dict[str, Any]] = {}

    @field_validator("states", mode="before")
    @classmethod
    def _as_ids(cls, value: object) -> tuple[str, ...]:
        """From "RS", or a list such as ["rs", "BR-SC"]."""
        given = value if isinstance(value, list | tuple) else [value]
        return tuple(sorted({_state_id(str(text), 'as in ["RS", "SC"]') for text in given}))


def load_settings(path: Path) -> Settings:
    """The file's settings, or the defaults if there is no file."""
    try:
        return Settings.model_validate(tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {})
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise UsageError(f"{path}: {explain(error, Settings)}") from None


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> UsageError:
    """The first fault of a validation, in the user's terms."""
    fault = error.errors()[0]
    name = prefix + ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return unknown("setting", name, _names(model, prefix))
    if name.startswith("run.webhook_url"):
        return UsageError("Setting run.webhook_url should be an address in quotes, or a list of them.")
    value = re.sub(r"://[^'\"]*", "://...", repr(fault["input"]))  # an address may hold a token
    return UsageError(f"Setting {name} is {value}. {fault['msg'].removeprefix('Value error, ')}.")


def _names(model: type[BaseModel], prefix: str) -> list[str]:
    names = []
    for name, info in model.model_fields.items():
        names.append(prefix + name)
        if isinstance(info.default, BaseModel):
            names += _names(type(info.default), f"{prefix}{name}.")
    return names
