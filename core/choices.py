"""What a user can state of a file: the same words as an option, as a dataset's setting, and in the readers."""

from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
RegionKind = Literal["states", "countries", "towns", "names"]
WeeksDated = Literal["first", "last"]
Absent = Literal["zero", "missing"]
