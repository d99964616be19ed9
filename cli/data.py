"""Bringing files in, and taking them back."""

from datetime import date
from typing import Annotated, Any

import typer

from ..core.errors import UsageError
from ..core.home import Home
from . import options as o
from .console import errors, print_result, say_warning
from .session import run_step

ReleaseDate = Annotated[
    date | None,
    o.day_option("The release's date. Default: a stamp in the file's name, else today, or for sinan its newest entry."),
]
_SHOWN = {
    "population": "select region_id, name, population from store.regions where source = 'population' order by all",
    "territory": """select region_id, name, level, health_region_id, health_macroregion_id,
        count(geojson) > 0 as has_boundary
        from (from store.regions where source = 'territory') full join store.boundaries using (region_id)
        left join store.members using (region_id) group by all order by all""",
}
_COUNTS = "select disease, region_id, measure, date, daily, cumulative from observations order by all"


@o.shared(options=o.reading)
def check(
    source: o.SourceName, files: o.Files, options: Any, as_of: ReleaseDate = None, home: o.HomeDir = None
) -> None:
    """Read some files and print their counts as CSV. Stores nothing."""
    from ..core.settings import load_settings
    from ..sources.registry import with_states
    from ..warehouse import in_memory
    from ..warehouse.published import reading
    from ..warehouse.releases.observations import Observations
    from ..warehouse.releases.offers import towns
    from ..warehouse.schema import current_query

    place, known = Home.at(home), set()
    settings = load_settings(place.settings)
    if place.warehouse.exists():
        with reading(place) as db:
            known = towns(db)
    releases = in_memory.read(
        source, files, with_states(source, options, settings), as_of, settings, say_warning, known
    )
    offer, release = releases[-1]
    if release.layout:
        errors.print(f"Read as the layout of {release.layout}.")
    if len(releases) > 1:
        say_warning(f"The files hold {len(releases)} releases. These are the counts of the last, of {offer.as_of}.")
    with in_memory.stored(releases[-1:], settings) as db:
        Observations(db, source, is_summed=False).update()
        db.execute(f"create view observations as {current_query('observations')}")
        print_result(db.execute(_SHOWN.get(source, _COUNTS)), "csv")


@o.shared(options=o.reading, run=o.run)
def ingest(
    source: o.SourceName,
    files: o.Files,
    options: Any,
    run: o.Run,
    as_of: ReleaseDate = None,
    name: Annotated[str | None, typer.Option(help="The name of a csv dataset. Default: csv.")] = None,
    allow_smaller: Annotated[
        bool, typer.Option("--allow-smaller", help="Let these files count, though they lack cases that are stored.")
    ] = False,
) -> None:
    """Validate some files and store them as one release."""
    from ..sources.registry import check_dataset_name, source_named

    source_named(source)
    if name not in (None, source) and source != "csv":
        raise UsageError("--name is for the source csv.")
    if name and source == "csv":
        check_dataset_name(name)
    offer = name or source, source, [path.absolute() for path in files], as_of, options, allow_smaller
    run_step("ingest", run, *offer, validates=True, needs_warehouse=False)


@o.shared(run=o.run)
def retract(
    target: Annotated[str, typer.Argument(metavar="RELEASE", help="A release_id from `releases`, or a source's name.")],
    run: o.Run,
    as_of: Annotated[
        date | None, o.day_option("With a name, only its release of this date. Default: all of them.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the table `releases`.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put it back.")] = False,
) -> None:
    """Take back a wrong release or a whole dataset. It stays on record, and a refresh will not store it again."""
    run_step("retract", run, target, as_of, undo, reason)
