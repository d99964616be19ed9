"""Which viruses a row of SIVEP-Gripe names, and the day on which it came to name each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.series import NO_DAY, Bools, Ints
from ..counting.case_dates import is_mostly_dated
from ..reading.numbers import code
from ..reading.table import Table, is_missing

YES = 1
AWAITED, ANSWERED = 5, (1, 2, 3)
"""In PCR_RESUL and RES_AN. The answers are positive, negative and inconclusive."""
NEW_ROW_DAYS = 28
MAX_OPEN_SHARE = 0.1
"""Closing a case takes weeks, so were the virus known earlier, far more than this of four weeks' rows would be open."""
AS_OPEN = 0.25
"""Rows with a result are a little older than the others, so fewer are open anyway, but over this share as many."""


class Virus(NamedTuple):
    """The columns of its two tests, their value when positive, and its code in CLASSI_FIN."""

    pcr: str
    antigen: str | None = None
    positive: int = YES
    classified: int | None = None

    @property
    def tests(self) -> tuple[str, ...]:
        return (self.pcr, self.antigen) if self.antigen else (self.pcr,)


VIRUSES = {
    "covid19": Virus("PCR_SARS2", "AN_SARS2", classified=5),
    "influenza": Virus("POS_PCRFLU", "POS_AN_FLU", classified=1),
    "influenza_a": Virus("TP_FLU_PCR", "TP_FLU_AN"),
    "influenza_b": Virus("TP_FLU_PCR", "TP_FLU_AN", positive=2),
    "rsv": Virus("PCR_VSR", "AN_VSR"),
    "rhinovirus": Virus("PCR_RINO"),
    "metapneumovirus": Virus("PCR_METAP"),
    "adenovirus": Virus("PCR_ADENO", "AN_ADENO"),
}
IN_EVERY_TOWN = ("covid19", "influenza", "rsv")
"""The others are counted for Brazil, the states and the capitals: few laboratories look for them."""
_RESULTS = ("PCR_RESUL", "RES_AN")
COLUMNS = ("CLASSI_FIN", *_RESULTS, *dict.fromkeys(name for virus in VIRUSES.values() for name in virus.tests))


def has(table: Table, column: str | None, *values: int) -> Bools:
    if column is None or column not in table:
        return np.zeros(len(table.lines), bool)
    return table[column].map(lambda text: code(text) in values, bool)


def is_filled(table: Table, column: str) -> bool:
    return column in table and not all(map(is_missing, table[column].values))


def latest(needed: Ints, *others: Ints) -> Ints:
    """The latest of each row's dates, or none where the first is missing."""
    return np.where(needed > 0, np.maximum.reduce([needed, *others]), NO_DAY)


@dataclass(eq=False)
class Laboratory:
    """One file's results. `days` has its dates by column, and `entered` each row's day of entry."""

    table: Table
    days: Mapping[str, Ints]
    entered: Ints

    @property
    def lacks(self) -> set[str]:
        """The viruses and measures that the file's columns cannot tell."""
        columns = {name: (*own.tests, *["CLASSI_FIN"] * bool(own.classified)) for name, own in VIRUSES.items()}
        absent = {name for name, own in columns.items() if not any(column in self.table for column in own)}
        if absent and not is_filled(self.table, "PCR_RESUL"):  # a share of some viruses would pass for one of all
            absent.add("positives")
        return absent | (set() if any(is_filled(self.table, column) for column in _RESULTS) else {"awaited"})

    def found(self) -> Iterator[tuple[str, Bools, Ints, bool]]:
        """Each virus, its rows, the day on which each was known, and whether the file cannot tell those days."""
        for name in VIRUSES:
            if (rows := self._rows(name)).any():
                yield name, rows, *self._known(name, rows)

    @cached_property
    def positives(self) -> Bools:
        """With any virus, also one that is not counted by itself."""
        return np.asarray(np.any([*map(self._rows, VIRUSES), *(has(self.table, n, YES) for n in _RESULTS)], axis=0))

    @property
    def awaited(self) -> Bools:
        """The form marks both tests as awaited once a sample is taken, so a PCR's answer closes the antigen test."""
        pcr, antigen = (has(self.table, column, AWAITED) for column in _RESULTS)
        return (pcr | (antigen & ~has(self.table, "PCR_RESUL", *ANSWERED))) & ~self.positives

    def _ticks(self, name: str) -> tuple[Bools, Bools]:
        """By PCR, and by the antigen test. A type of influenza is a tick for influenza too."""
        virus = VIRUSES[name]
        pcr, antigen = (has(self.table, column, virus.positive) for column in (virus.pcr, virus.antigen))
        if name == "influenza":
            pcr, antigen = pcr | has(self.table, "TP_FLU_PCR", 1, 2), antigen | has(self.table, "TP_FLU_AN", 1, 2)
        return pcr, antigen

    @cached_property
    def _tested(self) -> Bools:
        """Positive for any virus. A habit is the office's, and one virus's few rows would often show it by chance."""
        return np.asarray(np.any([ticks for name in VIRUSES for ticks in self._ticks(name)], axis=0) & self.table.kept)

    def _rows(self, name: str) -> Bools:
        """The final classification counts for COVID-19, and for influenza only in a file without its PCR."""
        virus, (pcr, antigen) = VIRUSES[name], self._ticks(name)
        if virus.classified and (name == "covid19" or not is_filled(self.table, virus.pcr)):
            pcr = pcr | has(self.table, "CLASSI_FIN", virus.classified)
        return (pcr | antigen) & self.table.kept

    def _known(self, name: str, rows: Bools) -> tuple[Ints, bool]:
        """By the first test that found it, and at the latest when the case was closed.

        Some offices fill the results in only as they close a case. The newest rows show that: hardly any with a
        positive test are open, though others are. A file without the virus's tests is read so too if no row is open.
        """
        (pcr, antigen), closed = self._ticks(name), self.days["DT_ENCERRA"]
        has_tests = is_filled(self.table, VIRUSES[name].pcr)
        by_pcr = np.where(pcr if has_tests else ~antigen, self.days["DT_PCR"], NO_DAY)
        tested = _earliest(by_pcr, np.where(antigen, self.days["DT_RES_AN"], NO_DAY))
        is_new = self.entered > self.entered.max(where=rows, initial=NO_DAY) - NEW_ROW_DAYS

        own_open, all_open = (
            float(np.mean(closed[some] < 0)) if some.any() else 0.0
            for some in (is_new & (self._tested if has_tests else rows), is_new & self.table.kept)
        )
        has_gap = all_open > MAX_OPEN_SHARE and own_open < AS_OPEN * all_open
        if own_open <= MAX_OPEN_SHARE and (has_gap or not has_tests):
            named = np.where(closed > 0, closed, tested)
            return latest(self.entered, named), not is_mostly_dated(named, rows)
        named = _earliest(tested, closed)
        return latest(self.entered, named), not (is_mostly_dated(named, rows) and is_mostly_dated(named, is_new & rows))


def _earliest(first: Ints, second: Ints) -> Ints:
    """Of the dates that a row has."""
    return np.where((first > 0) & (second > 0), np.minimum(first, second), np.maximum(first, second))
