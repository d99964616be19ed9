"""Writing the site. Data go to folders named by their content, and the page that points to them is replaced last."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from string import Template

from duckdb import DuckDBPyConnection
from filelock import FileLock
from pydantic_core import to_json

from ..core import __version__, progress
from ..core.files import digest, replacing, write_text
from ..core.home import Home
from ..core.settings import Settings, load_settings
from ..warehouse.published import reading
from ..warehouse.releases.catalog import Catalog
from . import maps, mix, pages, series
from .masthead import masthead

ASSETS = Path(__file__).parent / "assets"
THREADS = 2
"""One dataset's queries run while another's pages are packed. Each thread takes half a gigabyte for Brazil."""


def script(name: str, content: object) -> str:
    """Data as a script, since a page opened from disk may load scripts but not fetch files."""
    return f"epiduckData({to_json(name).decode()},{to_json(content, inf_nan_mode='null').decode()});\n"


def write_site(home: Home, language: str, settings: Settings | None = None) -> Path:
    """Returns the first page's path. A dataset whose results have not changed is not written again."""
    root, code = home.report, digest(*(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
    with reading(home) as db, FileLock(home.root / "report.lock"):
        datasets = pages.datasets(db)
        progress.report("report", 0, len(datasets) + 1)
        with ThreadPoolExecutor(THREADS) as pool:
            for number, folder in enumerate(pool.map(partial(_write_dataset, db, root, code), datasets)):
                datasets[number]["folder"] = folder
                progress.report("report", number + 1, len(datasets) + 1)
        if map_folder := (shapes := maps.fingerprint(db)) and f"data/{digest(code, shapes)}":
            _write_folder(root, map_folder, maps.files(db))
        built = {"language": language, "version": __version__, "written": datetime.now(UTC).date()}
        index = built | pages.provenance(db) | masthead(home, settings or load_settings(home.settings))
        index |= {"datasets": datasets, "maps": map_folder}
        write_text(root / "data" / "quality.js", script("data/quality", pages.quality(db)))
        write_text(root / "data" / "index.js", script("data/index", index))
        _copy_assets(root, language)
        current = {root / dataset["folder"] for dataset in datasets} | {root / str(map_folder)}
        for old in (path for path in (root / "data").iterdir() if path.is_dir() and path not in current):
            shutil.rmtree(old)
    progress.report("report", 1, 1)
    return root / "index.html"


def _write_dataset(db: DuckDBPyConnection, root: Path, code: str, dataset: Mapping[str, str]) -> str:
    """Returns its folder."""
    key = dataset["source"], dataset["disease"]
    with closing(db.cursor()) as own:
        own.execute("use epiduck; set enable_progress_bar = false")
        folder = f"data/{digest(code, key, pages.fingerprint(own, *key))}"
        _write_folder(root, folder, _dataset_files(Catalog(own, key[0]).of(key[1]), key[1]))
    return folder


def _write_folder(root: Path, name: str, files: Iterable[tuple[str, object]]) -> None:
    if not (root / name).exists():
        draft = root / f"{name}-draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        for page, content in files:
            (draft / f"{page}.js").write_text(script(f"{name}/{page}", content), "utf-8")
        draft.rename(root / name)


def _dataset_files(catalog: Catalog, disease: str) -> Iterator[tuple[str, object]]:
    overview = pages.overview(catalog.db, catalog.source, disease)
    yield "overview", overview
    yield "mix", mix.by_region(catalog, disease)
    yield "skill", pages.skill(catalog.db, catalog.source, disease)
    for _, rows in groupby(overview["rows"], key=lambda row: row[2]):
        files = {row[0]: row[-1] for row in rows}
        for file, regions in groupby(series.details(catalog, disease, list(files)), key=lambda pair: files[pair[0]]):
            yield file, dict(regions)


def _copy_assets(root: Path, language: str) -> None:
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    for path in (
        *ASSETS.glob("*.js"),
        *ASSETS.glob("*.css"),
        Path(plotly.origin).parent / "package_data" / "plotly.min.js",
    ):
        with replacing(root / path.name) as copy:
            shutil.copyfile(path, copy)
    write_text(root / "index.html", Template((ASSETS / "index.html").read_text("utf-8")).substitute(language=language))
