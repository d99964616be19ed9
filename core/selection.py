"""What a command was asked to compute."""

from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Selection:
    """An empty filter selects everything. `overrides` are settings by method, on top of the file's."""

    sources: tuple[str, ...] = ()
    diseases: tuple[str, ...] = ()
    regions: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    overrides: dict[str, dict[str, str]] = field(default_factory=dict)
    until: date | None = None
    raw: bool = False
    origin: date | None = None
    start: date | None = None
    end: date | None = None
    every: int | None = None

    @property
    def is_standard(self) -> bool:
        """Otherwise it is an experiment."""
        return not (self.raw or self.until or self.overrides)

    def admits(self, disease: str, region_id: str, level: str) -> bool:
        filters = ((disease, self.diseases), (region_id, self.regions), (level, self.levels))
        return all(not allowed or value in allowed for value, allowed in filters)
