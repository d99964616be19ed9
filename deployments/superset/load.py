"""Import the dashboard into Superset. Run it with Superset's own Python, which needs `duckdb-engine`:

python deployments/superset/load.py /var/lib/epiduck/epiduck.duckdb [SUPERSET_USER]
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path


def main(warehouse: str, user: str = "admin") -> None:
    bundle = Path(__file__).parent / "bundle"
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(packed := Path(folder, "epiduck.zip"), "w") as archive:
            for path in bundle.rglob("*.yaml"):
                text = path.read_text("utf-8").replace("WAREHOUSE", str(Path(warehouse).resolve(strict=True)))
                archive.writestr(str(path.relative_to(bundle.parent)), text)
        superset = Path(sys.executable).with_name("superset")
        subprocess.run([superset, "import-dashboards", "--path", packed, "--username", user], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
