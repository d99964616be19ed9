"""Looking at the results. None of these commands imports Prefect."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..core.errors import EpiduckError
from ..core.home import Home
from . import options as o
from .console import errors, print_json, print_result, print_table, watching
from .query import query_text


def sql(
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="QUERY",
            help='A DuckDB query, such as "from region_summary", or a file with one. Default: standard input.',
        ),
    ] = None,
    file: Annotated[Path | None, typer.Option("--file", "-f", metavar="FILE", help="Read the query from here.")] = None,
    output_format: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print it.")
    ] = "table",
    home: o.HomeDir = None,
) -> None:
    """Query the warehouse, read-only. `epiduck sql "show tables"` lists what there is."""
    import duckdb

    from ..warehouse.published import reading, run_query
    from ..warehouse.schema import is_outdated

    text = query_text(query, file)
    with reading(Home.at(home)) as db:
        hint = "\nThe warehouse has an older format. `epiduck publish` adds the newer tables." * is_outdated(db)
        try:
            print_result(run_query(db, text), output_format)
        except duckdb.Error as error:
            raise EpiduckError(f"{error}{hint * isinstance(error, duckdb.CatalogException)}") from None


def status(
    output_format: Annotated[Literal["table", "json"], typer.Option("--format", help="How to print it.")] = "table",
    home: o.HomeDir = None,
) -> None:
    """Each source's freshness, the last run and open problems. Exits 1 if anything is stale, failed or overdue."""
    from ..warehouse.watching.status import status as look

    state = look(Home.at(home))
    if output_format == "json":
        print_json(state)
    else:
        _print_status(state)
    raise typer.Exit(0 if state["ok"] else 1)


def _print_status(state: dict[str, Any]) -> None:
    print(f"Warehouse: {state['warehouse']}{' (simulated data)' if state['is_simulated'] else ''}")
    if run := state["last_run"]:
        number = f" {run['run_id']}" if run["run_id"] else ""
        begun = str(run["started_at"])[:19].replace("T", " ")
        print(f"Last run{number}: {run['command']}, {run['status']}, begun {begun} UTC")
        print(*(f"  {line}\n" for line in (run["message"] or "").splitlines()), sep="", end="")
    if state["overdue_since"]:
        print(f"OVERDUE: no refresh since one was due at {state['overdue_since']}.")
        print("Start `epiduck schedule` again or, if it is meant to be off, run `epiduck schedule --off`.")
    if unsent := state["unsent"]:
        print(f"UNSENT: {unsent['alerts']} alerts, and word of {unsent['failures']} failed runs.", *unsent["errors"])
        print("Check run.webhook_url with `epiduck notify --test`, then send them with `epiduck notify`.")
    if state["running"]:
        print(f"Running now: {state['running']}")
    if state["unpublished_version"]:
        print(f"A finished version is waiting in {state['unpublished_version']}. Run `epiduck publish`.")
    rows = [
        (
            s["source"],
            s["last_release"],
            s["last_date"],
            s["series"],
            "STALE" if s["is_stale"] else "ended" if s["has_ended"] else "ok",
        )
        for s in state["sources"]
    ]
    print()
    print_table(("source", "last release", "last data", "series", "state"), rows)
    if problems := state["problems"]:
        names = ("source", "severity", "check", "count", "example")
        print()
        print_table(names, [[problem[name] for name in names] for problem in problems], "Open problems")


def _upgrade(home: Home) -> None:
    """The report and the exports read tables that an older format lacks."""
    from ..warehouse.published import reading
    from ..warehouse.schema import is_outdated
    from ..warehouse.storage.runs import running

    with reading(home) as db:
        if not is_outdated(db):
            return
    errors.print(f"Bringing the warehouse to the current format. The old file is kept in {home.root / 'backups'}.")
    with running(home, "publish") as run:
        run.publish()


def report(
    language: Annotated[Literal["en", "pt-BR"] | None, typer.Option(help="Default: report.language, en.")] = None,
    home: o.HomeDir = None,
) -> None:
    """Write the HTML report to `HOME/report/`. It opens from disk, with no network."""
    from ..core.settings import load_settings
    from ..report import masthead
    from ..report.site import write_site

    place = Home.at(home)
    _upgrade(place)
    settings = load_settings(place.settings)
    with watching():
        page = write_site(place, language or settings.report.language, settings)
    for warning in masthead.warnings(place, settings):
        errors.print(warning, markup=False)
    print(page)


def export(
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="FORMAT", help="parquet, csv or hubverse. Repeatable. Default: all three."),
    ] = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", metavar="NAME", help="Only this table. Repeatable.")
    ] = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Only the tables that a dashboard needs, at a size that it can load.")
    ] = False,
    to: Annotated[Path | None, typer.Option(metavar="DIR", file_okay=False, help="Default: `HOME/export`.")] = None,
    postgres: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Load the tables into this PostgreSQL database, in place of files."),
    ] = None,
    schema: Annotated[str, typer.Option(help="The PostgreSQL schema.")] = "epiduck",
    home: o.HomeDir = None,
) -> None:
    """Write the published tables as Parquet and CSV and the forecasts as hubverse files, or load PostgreSQL."""
    from ..core.errors import unknown
    from ..core.settings import load_settings
    from ..warehouse.exports import export as exports
    from ..warehouse.published import reading

    place, known = Home.at(home), ("parquet", "csv", "hubverse")
    for kind in formats or []:
        if kind not in known:
            raise unknown("format", kind, known)
    exports.chosen_tables(tables or [])
    chosen = {"formats": formats or ([] if postgres else known[:2] if tables or dashboard else known)}
    rule = load_settings(place.settings).export.model_copy(
        update=chosen
        | {"tables": tables or (), "dashboard": dashboard, "postgres": postgres, "postgres_schema": schema}
    )
    _upgrade(place)
    with reading(place) as db:
        print(*exports.run(db, rule, to or place.root / "export"), sep="\n")


def reproduce(
    from_dir: Annotated[
        Path,
        typer.Option("--from", metavar="DIR", exists=True, file_okay=False, help="The folder with the papers' inputs."),
    ],
    home: o.HomeDir = None,
) -> None:
    """Run the four papers' experiments, print their published figures beside ours, and redraw their charts."""
    from ..papers import run_all

    folder = Home.at(home).root / "papers"
    for section in run_all(from_dir, folder):
        print(f"\n== {section.title} ==")
        for table in section.tables:
            print()
            print_table(table.header, table.rows, table.title)
        print(*(f"\n{note}" for note in section.notes), sep="")
        print(*(f"Figure: {path}" for path in section.figures), sep="\n")
