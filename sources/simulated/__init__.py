"""The demo's files, in the publishers' layouts. The places are real, and no count is."""

from pathlib import Path

from ..registry import SIMULATED_MARK
from . import country, dengue, pandemic, seasons


def write_files(folder: Path) -> Path:
    """The same bytes every time, in `folder/<source>/`, with the waves' true rates in `true_rates.csv`."""
    towns = country.seats()
    for name, content in (pandemic.files() | seasons.files() | dengue.files(towns)).items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_name(SIMULATED_MARK).write_text("The files in this folder are simulated, by `epiduck demo`.\n")
        if path.suffix == ".parquet":
            content.to_parquet(path, index=False)
        elif name.startswith("ses_rs"):
            content.to_csv(path, sep=";", index=False, date_format="%d/%m/%Y")
        else:
            content.to_csv(path, index=False)
    return folder
