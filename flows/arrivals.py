"""Where a refresh finds its releases: at the publishers, in a folder, and in the user's datasets."""

import glob
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import UsageError, unknown
from ..core.files import is_parquet_folder
from ..sources.own.diseases import named_in
from ..sources.reading.table import Options
from ..sources.registry import SOURCES, check_dataset_name, files_by_release
from ..tasks.ingest import download, is_online
from ..warehouse.releases.catalog import stored_sources
from ..warehouse.storage.runs import Run


class Arrival(NamedTuple):
    source: str
    reader: str
    paths: list[Path]
    options: Options | None = None


def arrivals(run: Run, sources: list[str] | None, folder: Path | None, disease: str | None) -> Iterator[Arrival]:
    for name in run.settings.datasets:
        check_dataset_name(name)
    for name in sources or run.settings.sources:
        if name not in (known := {*SOURCES, *run.settings.datasets, *stored_sources(run.db)}):
            raise unknown("source", name, known)
    yield from _from_folder(run, folder, sources, disease) if folder else _downloads(run, sources)
    for name in (name for name in run.settings.datasets if not sources or name in sources):
        yield from _dataset(run, name, may_download=folder is None)


def _downloads(run: Run, sources: list[str] | None) -> Iterator[Arrival]:
    run.take_data(simulated=False)
    wanted = [name for name, source in SOURCES.items() if source.download and name in (sources or run.settings.sources)]
    if wanted and is_online(run, wanted):
        yield from (Arrival(source, source, download(run, source)) for source in wanted)


def _from_folder(run: Run, folder: Path, sources: list[str] | None, disease: str | None) -> Iterator[Arrival]:
    present = [name for name in SOURCES if (folder / name).is_dir() and (not sources or name in sources)]
    if not present and not set(sources or ()) & set(run.settings.datasets):
        raise UsageError(f"{folder} has no folder named after a source ({', '.join(sources or SOURCES)}).")
    for source in present:
        if not (releases := files_by_release((folder / source).iterdir())):
            run.fail(f"{folder / source} holds no files.")
        for paths in releases:
            is_told = source == "csv" and not any(len(named_in(path.name)) == 1 for path in paths)
            yield Arrival(source, source, paths, Options(disease=disease if is_told else None))


def _dataset(run: Run, name: str, may_download: bool) -> Iterator[Arrival]:
    """A relative path starts at the home."""
    own = run.settings.datasets[name]
    if own.path.startswith(("http://", "https://")):
        releases = [download(run, name, own.path)] if may_download else []
    else:
        path = run.home.root / Path(own.path).expanduser()
        matches = (
            run.home.root / found for found in glob.glob(str(Path(own.path).expanduser()), root_dir=run.home.root)
        )
        is_folder = path.is_dir() and not is_parquet_folder(path)
        if not (releases := files_by_release(path.iterdir() if is_folder else [path] if path.exists() else matches)):
            run.fail(f"{name}: no file matches {path}.")
    yield from (Arrival(name, "csv", paths, Options.of(own)) for paths in releases)
