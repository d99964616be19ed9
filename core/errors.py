"""Errors whose message is written for the user, and shown without a traceback."""

import errno
import os
from collections.abc import Iterable
from difflib import get_close_matches


class EpiduckError(Exception):
    """Something failed. Exit status 1."""


class UsageError(EpiduckError):
    """The command or a setting is wrong. Exit status 2."""


class FileError(EpiduckError):
    """A file cannot be read as its source's format."""


class DownloadError(EpiduckError):
    """A publisher's file could not be fetched whole."""


class Hung(EpiduckError):
    """A task has stopped answering. A thread cannot be killed, so the process has to end."""


class BusyError(EpiduckError):
    """Another run holds this home's lock."""


class Unsupported(EpiduckError, ValueError):
    """The data cannot support this estimate. In a run, the fit is skipped with this reason."""


def explain_failure(error: BaseException) -> str:
    if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
        return f"The disk is full ({error}). Free some room, about twice the warehouse's size, and run again."
    if isinstance(error, EpiduckError):
        return str(error)
    return f"{type(error).__name__}: {error}" if isinstance(error, Exception) else "The run was interrupted."


def unknown(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """An error for a name that does not exist, with the nearest one that does."""
    names = sorted(known)
    if near := get_close_matches(name, names, n=1) or [other for other in names if other.lower() == name.lower()]:
        hint = f'Did you mean "{near[0]}"?'
    else:
        hint = f"Choose from: {', '.join(names[:12]) or 'none yet'}{', ...' if len(names) > 12 else '.'}"
    return UsageError(f'Unknown {kind} "{name}". {hint}')
