"""Default time scales per disease. docs/methods.md gives the sources."""

from dataclasses import dataclass

from ..core.errors import Unsupported


@dataclass(frozen=True)
class Disease:
    """All in days. `illness_days` is how long a case counts as active: the SIRD paper's τ.

    A disease that mosquitoes carry has only a serial interval, which then spans the time in the mosquito too.
    """

    si_mean: float
    si_sd: float
    infectious_days: float | None = None
    illness_days: float | None = None


_SARI = Disease(infectious_days=7, illness_days=8.5, si_mean=5.3, si_sd=2.8)
_INFLUENZA = Disease(infectious_days=4.8, illness_days=4.8, si_mean=3.6, si_sd=1.6)
DISEASES = {
    "covid19": Disease(infectious_days=10, illness_days=14, si_mean=4.7, si_sd=2.9),
    **dict.fromkeys(("influenza", "influenza_a", "influenza_b"), _INFLUENZA),
    "rsv": Disease(infectious_days=6.7, illness_days=6.7, si_mean=7.5, si_sd=2.1),
    "sari": _SARI,
    "sari_clinical": _SARI,
    "dengue": Disease(si_mean=16, si_sd=5),
    "chikungunya": Disease(si_mean=14, si_sd=6.2),
    "zika": Disease(si_mean=20, si_sd=7.4),
}


def default(disease: str, quantity: str, setting: str) -> float:
    """A disease's default. Another disease's figure is never borrowed: the user is told what to set."""
    if disease not in DISEASES:
        raise Unsupported(f'no default {setting} for the disease "{disease}": give it as a setting')
    if quantity in ("infectious_days", "illness_days"):
        refuse_vectors(disease, setting)
    return float(getattr(DISEASES[disease], quantity))


def refuse_vectors(disease: str, setting: str) -> None:
    if disease in DISEASES and DISEASES[disease].infectious_days is None:
        raise Unsupported(f"the SIR methods model no mosquito, which {disease} needs: set {setting} to run it anyway")
