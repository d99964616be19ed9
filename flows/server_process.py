"""The local Prefect server's own process. It exits when its standard input closes."""

import asyncio
import gc
import os
import shutil
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.cache import cache_dir
from ..core.files import replacing, write_text

if TYPE_CHECKING:
    from uvicorn import Server

STATES_PER_WRITE = 100
"""Task states are written this many at a time, or every five seconds. Singly they take a tenth of a refresh's work."""
STOP_SECONDS = 3
"""For writing the last of them."""


def _exit_with_parent(servers: "list[Server]") -> None:
    os.read(sys.stdin.fileno(), 1)
    for server in servers:
        server.should_exit = True
        time.sleep(STOP_SECONDS)
    os._exit(0)


async def _migrate() -> None:
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()


def main(port: int, is_full: bool) -> None:
    servers: list[Server] = []
    threading.Thread(target=_exit_with_parent, args=(servers,), daemon=True).start()
    gc.disable()  # start-up makes millions of objects that all stay
    folder, release = Path(os.environ["PREFECT_HOME"]), version("prefect")
    database, mark, template = folder / "prefect.db", folder / "migrated", cache_dir() / f"prefect-{release}.db"
    is_new = not mark.exists() or not database.exists()
    if is_new:  # whatever is there was left by a start that was killed
        for leftover in folder.glob("prefect.db*"):
            leftover.unlink()
        if template.exists():
            with replacing(database) as copy:
                shutil.copyfile(template, copy)
            write_text(mark, release)
    os.environ.update(
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED=str(is_full),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(folder / "ui"),
        PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="15",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE=str(STATES_PER_WRITE),
        PREFECT_SERVER_LOGGING_LEVEL="WARNING",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    if not mark.exists() or not database.exists() or mark.read_text() != release:
        asyncio.run(_migrate())
        if is_new:  # migrating takes seconds, so the next new home starts from a copy
            with (
                suppress(OSError, sqlite3.Error),
                replacing(template) as copy,
                closing(sqlite3.connect(database)) as db,
            ):
                db.execute("vacuum into ?", [str(copy)])
        write_text(mark, release)
    app = create_app(ephemeral=not is_full)
    gc.freeze()
    gc.enable()
    servers.append(uvicorn.Server(uvicorn.Config(app, host="127.0.0.1", port=port, log_level="warning")))
    servers[0].run()
    os._exit(0 if servers[0].started else 1)  # without waiting to free what the imports made


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "full")
