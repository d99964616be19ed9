"""Commands without Prefect or, for the built-in suites, Great Expectations. They take longer than a small test."""

from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import pytest
from prefect import Flow, Task

from epiduck.sources import quality
from epiduck.warehouse import schema
from epiduck.warehouse.storage import draft


class InlineRunner:
    """Stands in for Prefect's thread pool."""

    def __init__(self, max_workers):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def submit(self, task, parameters):
        future = Future()
        future.set_result(task.fn(**parameters))
        return future


@contextmanager
def directly(empty):
    with pytest.MonkeyPatch.context() as patch:
        call_directly(patch)
        start_from(patch, empty)
        yield


def call_directly(monkeypatch):
    """Flows and tasks become the plain functions that they wrap, on one thread, since two tests run at once."""
    for kind in (Flow, Task):
        monkeypatch.setattr(kind, "__call__", lambda own, *arguments, **named: own.fn(*arguments, **named))
    monkeypatch.setattr("epiduck.flows.fan_out.ThreadPoolTaskRunner", InlineRunner)
    monkeypatch.setattr("epiduck.flows.refresh.create_markdown_artifact", lambda *_, **__: None)
    monkeypatch.setattr("epiduck.flows.server.prefect_server", lambda *_: nullcontext(SimpleNamespace(wait=bool)))
    monkeypatch.setattr("epiduck.tasks.suites.validate", quality.verdicts)
    monkeypatch.setitem(schema.OFFLINE, "threads", 1)


def start_from(monkeypatch, empty):
    """A home's first draft is a copy of an empty warehouse, since making the views takes longer than a command."""
    begin, newest = draft.Draft.__init__, draft.newest_version

    def from_a_copy(own, home):
        with monkeypatch.context() as patch:
            patch.setattr(draft, "newest_version", lambda home: newest(home) or empty)
            begin(own, home)

    monkeypatch.setattr(draft.Draft, "__init__", from_a_copy)
