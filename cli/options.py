"""Options that several commands share."""

import inspect
from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

from ..core.ages import AgeUnit
from ..core.choices import Absent, DateOrder, DecimalMark, RegionKind, WeeksDated
from ..core.errors import UsageError, unknown
from ..core.home import Home
from ..core.regions import LEVELS
from ..core.selection import Selection

if TYPE_CHECKING:
    from ..sources.reading.table import Options

Command = Callable[..., None]


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text} is not a date such as 2021-03-08.") from None


def day_option(text: str) -> Any:
    return typer.Option(parser=_day, metavar="DATE", help=text, show_default=False)


def _many(name: str, text: str, metavar: str = "NAME") -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} Repeatable.", show_default=False)


HomeDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", file_okay=False, help="The warehouse's folder. Default: `$EPIDUCK_HOME`, else `./epiduck-data`."
    ),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show Prefect's own log, and what each step did.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the methods on this Dask cluster.")]
FromDir = Annotated[
    Path | None,
    typer.Option("--from", metavar="DIR", file_okay=False, help="Read `DIR/<source>/*` instead of downloading."),
]

SourceName = Annotated[
    str, typer.Argument(metavar="SOURCE", help="srag, sinan, ses_rs, brasilio, hdx, who, population, territory or csv.")
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="CSV, DBF, DBC, Parquet or Excel, packed or not.")]
FolderDisease = Annotated[
    str | None, typer.Option("--disease", metavar="NAME", help="The disease of files in `DIR/csv` that name none.")
]
Sources = Annotated[list[str] | None, _many("--source", "Only this source or dataset.")]


def shared(**builders: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command the options of each builder, and call it with what the builder makes of them."""

    def decorate(command: Command) -> Command:
        options = {name: inspect.signature(builder).parameters for name, builder in builders.items()}

        @wraps(command)
        def with_options(**given: Any) -> None:
            built = {name: builders[name](**{key: given.pop(key) for key in own}) for name, own in options.items()}
            command(**given, **built)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in builders]
        every = [
            p.replace(kind=p.KEYWORD_ONLY) for group in (own, *(o.values() for o in options.values())) for p in group
        ]
        with_options.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        with_options.__annotations__ = {p.name: p.annotation for p in every}
        return with_options

    return decorate


class Run(NamedTuple):
    home: Home
    verbose: bool


def run(home: HomeDir = None, verbose: Verbose = False) -> Run:
    return Run(Home.at(home), verbose)


def reading(
    column: Annotated[
        list[str] | None, _many("--column", "Which column is which, as in region=state (csv).", "OURS=THEIRS")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="The place, for a file that names none (csv), or whose list it is (sinan, srag)."
        ),
    ] = None,
    disease: Annotated[
        str | None, typer.Option(metavar="NAME", help="The disease, for a file that names none (csv, sinan).")
    ] = None,
    line_list: Annotated[bool, typer.Option("--line-list", help="Each row is one case (csv).")] = False,
    where: Annotated[
        list[str] | None, _many("--where", "Only rows with one of these values or, with !=, none (csv).", "COLUMN=A,B")
    ] = None,
    sum_over: Annotated[
        list[str] | None, _many("--sum-over", "Add up the rows that this column splits, as by sex (csv).", "COLUMN")
    ] = None,
    age_unit: Annotated[
        AgeUnit | None, typer.Option(help="The unit of a case's age, or whose code it is in (csv).")
    ] = None,
    weeks_dated: Annotated[WeeksDated | None, typer.Option(help="Which of its days dates a week (csv).")] = None,
    absent: Annotated[Absent | None, typer.Option(help="What a place and date with no row is (csv).")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as gbk, if not UTF-8 or Western.")] = None,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="How to read 03/04/21, where the file cannot say.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, where `1.000` could be either.")
    ] = None,
    regions: Annotated[
        RegionKind | None,
        typer.Option(help="What the regions are, where RS or Campinas could be several things (csv)."),
    ] = None,
    measure: Annotated[
        Literal["cases", "deaths", "recovered"] | None,
        typer.Option(help="What the file counts, if its name does not say (hdx)."),
    ] = None,
) -> "Options":
    from ..sources.reading.table import Options

    pairs = [text.partition("=") for text in column or []]
    if wrong := ["".join(parts) for parts in pairs if not all(parts)]:
        raise UsageError(f'--column takes OURS=THEIRS, such as region=state, not "{wrong[0]}".')
    columns = tuple((ours.strip(), theirs) for ours, _, theirs in pairs)
    return Options(
        date_order,
        decimal,
        regions,
        measure,
        columns,
        region,
        disease,
        encoding,
        weeks_dated,
        line_list,
        absent,
        where=tuple(where or ()),
        age_unit=age_unit,
        sum_over=tuple(sum_over or ()),
    )


def selection(
    source: Sources = None,
    disease: Annotated[list[str] | None, _many("--disease", "Only this disease.")] = None,
    region: Annotated[list[str] | None, _many("--region", "Only this region, such as BR-RS.", "ID")] = None,
    level: Annotated[list[str] | None, _many("--level", f"Only this level: {', '.join(LEVELS)}.", "LEVEL")] = None,
    method: Annotated[list[str] | None, _many("--method", "Only this method.")] = None,
    overrides: Annotated[
        list[str] | None, _many("--set", "A setting for this run, such as sir_tv.period=30.", "METHOD.KEY=VALUE")
    ] = None,
    until: Annotated[date | None, day_option("Ignore counts dated after this day.")] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="Use the counts as published: no cleaning and no nowcast.")
    ] = False,
) -> Selection:
    settings: dict[str, dict[str, str]] = {}
    for text in overrides or []:
        name, equals, value = text.partition("=")
        owner, dot, key = name.strip().partition(".")
        if not (equals and dot):
            raise UsageError(f'--set takes METHOD.KEY=VALUE, such as sir_tv.period=30, not "{text}".')
        settings.setdefault(owner, {})[key] = value.strip()
    for name in level or []:
        if name not in LEVELS:
            raise unknown("level", name, LEVELS)
    sources, diseases, regions, levels, methods = (
        tuple(names or ()) for names in (source, disease, region, level, method)
    )
    return Selection(sources, diseases, regions, levels, methods, settings, until, raw)
