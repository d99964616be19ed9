"""Simulated SINAN lists, and tables saved as departments and DATASUS save them."""

import io
import zlib

import numpy as np
import pandas as pd
import shapefile

from epiduck.sources.built_in import every_town

RECIFE, OLINDA = "261160", "260960"


def towns_of(state):
    return [key[6:12] for key in every_town() if key[3:5] == state]


def notifications(per_day, released, first="2024-09-01", towns=(RECIFE,), discarded=0.3, agravo="A90", seed=0):
    """A list as drawn before a day. `per_day` is for all the towns together. A later day gives the same people.

    Notification takes three days, entry five more, and closing up to six weeks. `is_case` is the truth.
    """
    random, released = np.random.default_rng(seed), pd.Timestamp(released)
    day = np.repeat(np.arange(600), random.poisson(per_day, 600))

    def after(days, mean):
        return days + pd.to_timedelta(random.gamma(2, mean / 2, len(day)).round(), "D")

    onset = pd.Timestamp(first) + pd.to_timedelta(day, "D")
    notified = after(onset, 3)
    entered, town = after(notified, 5), random.choice(towns, len(day))
    closed = entered + pd.to_timedelta(random.integers(0, 42, len(day)), "D")
    is_case = random.random(len(day)) >= discarded
    classes = np.where(is_case, *(("1", "2") if agravo == "A928" else ("10", "5")))
    rows = {
        "ID_AGRAVO": agravo,
        "DT_SIN_PRI": onset,
        "DT_NOTIFIC": notified,
        "DT_DIGITA": entered,
        "DT_ENCERRA": closed.where(closed < released),
        "ID_MUNICIP": town,
        "ID_MN_RESI": town,
        "NU_IDADE_N": 4030,
        "CLASSI_FIN": np.where(closed < released, classes, ""),
        "is_case": is_case,
    }
    return pd.DataFrame(rows)[entered < released].reset_index(drop=True)


def probable(rows):
    return int((~rows.CLASSI_FIN.isin(["2", "5"])).sum())


def as_dbf(frame):
    """Written by another library than the one that reads it."""
    buffer = io.BytesIO()
    with shapefile.Writer(dbf=buffer, encoding="cp1252") as writer:
        for name, column in frame.items():
            writer.field(name, *{"M": ("D", 8), "i": ("N", 12, 2)}.get(column.dtype.kind, ("C", 40)))
        for row in frame.astype(object).itertuples(index=False):
            writer.record(*(None if pd.isna(v) else v.date() if isinstance(v, pd.Timestamp) else v for v in row))
    return buffer.getvalue()


def as_dbc(dbf, checksum=None):
    """In PKWare's implode format with every byte a literal: a 0 bit and its own eight, then the code for the end."""
    header = int.from_bytes(dbf[8:10], "little")
    bits = "".join("0" + f"{byte:08b}"[::-1] for byte in dbf[header:]) + "1" + "0" * 7 + "1" * 8
    stream = int(bits[::-1], 2).to_bytes(-(-len(bits) // 8), "little")
    return dbf[:header] + (checksum or zlib.crc32(dbf)).to_bytes(4, "little") + b"\0\6" + stream


def as_parquet_folder(frame, folder):
    """As PySUS writes it: padded text, in pieces with random names, of which the last may be empty."""
    folder.mkdir(parents=True)
    text = frame.apply(lambda c: c.dt.strftime("%Y%m%d") if c.dtype.kind == "M" else c).fillna("").astype(str) + " "
    for name, piece in (("f3", text.iloc[::2]), ("9a", text.iloc[1::2]), ("00", pd.DataFrame())):
        piece.to_parquet(folder / f"{name}-0.parquet", index=False)
    return folder
