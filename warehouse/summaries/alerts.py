"""What holds for each series at each release, and which of it is news."""

from ... import sql
from ...core.days import to_date
from ...core.settings import Settings
from ..published import registered, scalar
from ..releases.catalog import Catalog
from ..versions import rows, showing

_STANDING = f"""select held.* exclude (from_run, to_run) from store.conditions as held
    where to_run > $run and {rows.OF_SOURCE} and as_of in (select as_of from store.parts where source = $source)
    and not exists (from store.releases as gone where gone.source = $source and gone.as_of = held.as_of
        and held.from_run between gone.run_id and gone.retracted_in - 1)"""
"""What was found at each release, unless that release has been retracted."""


def update(catalog: Catalog, run_id: int, settings: Settings, is_whole: bool) -> None:
    """Judge the latest release. Earlier ones keep what was said of them."""
    query, keys = _STANDING, {"source": catalog.source, "run": run_id}
    if is_whole or _has_own_results(catalog, settings):
        query = f"""with earlier as ({_STANDING} and as_of < $as_of)
            from earlier union all by name from ({sql.staging("conditions")})"""
        keys |= {"as_of": to_date(catalog.releases[-1]), **settings.alerts.model_dump(exclude={"post"})}
    rows.put(catalog.db, run_id, catalog.source, "conditions", query, keys)


def _has_own_results(catalog: Catalog, settings: Settings) -> bool:
    """Whether the latest release has been estimated or forecast, and no experiment stands in for a headline figure."""
    query = f"""select count(*) filter (shown.as_of = $as_of) > 0 and count(*) filter (
            shown.method in ('kalman', 'cori', 'ensemble') and results.variant <> configured.variant) = 0
        from ({rows.current("publications")}) as shown inner join store.results using (result_id)
        left join configured on shown.method = configured.method where role in ('estimate', 'forecast')"""
    with registered(catalog.db, configured=showing.configured(settings)):
        return bool(scalar(catalog.db, query, {"source": catalog.source, "as_of": to_date(catalog.releases[-1])}))
