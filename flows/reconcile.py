"""The one step that ends every command that writes: work out what should be published, and publish the difference.

Commands only store releases, and say which results they ask for. Everything else follows here, in one order.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache

from ..core import progress
from ..methods import registry
from ..tasks import finish, state
from ..tasks.compute import Parcel, validate
from ..warehouse.planning.requests import Request, configured
from ..warehouse.planning.work import Work
from ..warehouse.releases import settling
from ..warehouse.releases.catalog import Catalog, every_source
from ..warehouse.storage.runs import Run
from ..warehouse.versions import digests
from ..warehouse.versions.showing import Answer
from ..warehouse.watching import outbox
from .fan_out import Workers, workers


@dataclass(frozen=True)
class Wish:
    """What a command asks for. A result that it does not ask for stays as it is, unless it can no longer stand."""

    whole: Collection[str] = ()
    """The sources that are to have all that the settings call for, and nothing else."""
    requests: Mapping[str, Request] = field(default_factory=dict)
    """By source, some results."""
    as_in_run: int | None = None
    """In place of those two: an earlier run whose results are to be shown as they were."""
    as_it_is: bool = False
    """In place of those three: all that is shown stays, whatever has changed since it was worked out."""
    retention: finish.Pruning | None = None
    dask_scheduler: str | None = None


def reconcile(run: Run, wish: Wish) -> None:
    if wish.as_in_run is not None:
        _go_back(run, wish.as_in_run)
    elif not wish.as_it_is:
        _work_out(run, wish)
        outbox.fill(run.db, run.settings)
    outbox.strike_off(run.db, run.home, run.settings)
    if wish.retention:
        finish.retain(run, wish.retention)
    finish.publish(run)


def _go_back(run: Run, earlier: int) -> None:
    for source in every_source(run.db):
        if number := state.go_back(run, source, earlier):
            run.lines.append(f"{source} stays as it is: run {earlier} read release {number}, which is retracted.")


def _work_out(run: Run, wish: Wish) -> None:
    settling.settle_reference(run.db, run.settings.stale_after_days, run.is_simulated)
    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(workers(run, wish.dask_scheduler)))
        sources = progress.each("sources", every_source(run.db))
        changed = [source for source in sources if _work_out_source(run, wish, source, pool)]
    state.check_tables(run, None if wish.whole or wish.requests else changed)


def _work_out_source(run: Run, wish: Wish, source: str, pool: Callable[[], Workers]) -> bool:
    """Counts, then results, then what follows from both. Returns False if the digests say that nothing would change."""
    today, before = digests.today(run.db, source, run.settings), digests.recorded(run.db, source)
    is_whole = source in wish.whole
    if today.inputs == before.inputs and source not in wish.requests and (before.is_whole or not is_whole):
        run.lines += [f"{source}: results are up to date"] if is_whole else []
        return False
    state.settle_counts(run, source)
    catalog = Catalog(run.db, source)
    asked = [wish.requests[source]] if source in wish.requests else []
    answers: list[Answer] = []
    has_passed = True
    for own in catalog.lists:
        if requests := configured(own, run.settings.backtest) if is_whole else asked:
            work, run.code_digest = Work(own, run.id, requests, run.settings), registry.code_digest()
            pool().run(work)
            for plan in work.plans:
                has_passed &= validate(f"{source} {plan.kind}", run, Parcel(plan))
                answers.append(plan.answer())
    state.show(run, catalog, answers, is_whole, has_new_code=today.code != before.code)
    digests.record(run.db, source, today._replace(is_whole=is_whole and has_passed))
    return True
