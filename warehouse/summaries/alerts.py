"""What holds for each series at each release, and which of it is news.

`store.findings` is the record, which neither a retraction nor a rollback changes, so that nothing is told twice after
either is undone. `store.conditions` is the part of it that a run shows as alerts.
"""

from ... import sql
from ...core.days import to_date
from ...core.settings import Settings
from ...methods.nowcasting.guard import UNSOUND
from ..published import registered, scalar
from ..releases.catalog import Catalog
from ..releases.contents import ACCEPTED
from ..versions import rows, showing

_STANDING = f"""from ({rows.current("findings")})
    where release_id in (select release_id {ACCEPTED}) and as_of in (select as_of {ACCEPTED})"""


def update(catalog: Catalog, run_id: int, settings: Settings, is_whole: bool) -> None:
    """Judge the latest release. Earlier ones keep what was said of them."""
    db, source, as_of = catalog.db, catalog.source, to_date(catalog.releases[-1])
    release_id = scalar(db, f"select max(release_id) {ACCEPTED} and as_of = $as_of", {"source": source, "as_of": as_of})
    keys = {"source": source, "as_of": as_of, "release": release_id, "is_whole": is_whole, "unsound": UNSOUND}
    query = f"""with standing as ({_STANDING}) from ({rows.current("findings")}) where as_of <> $as_of
        union all by name from ({sql.staging("findings", in_force="in_force")})"""
    with registered(db, configured=showing.configured(settings)):
        rows.put(db, run_id, source, "findings", query, keys | settings.alerts.model_dump(exclude={"post"}))
    alerts = f"select * exclude (release_id) {_STANDING} and rank is not null"
    rows.put(db, run_id, source, "conditions", alerts, {"source": source})
