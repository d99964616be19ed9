"""Arrays in, typed results out. The modules in `SHORT_NAMES` can be imported straight from here."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

SHORT_NAMES = {
    **dict.fromkeys(
        ("kalman", "cori", "sir_tv", "sird", "sird_experiments", "active_cases", "asir", "sir_wave"), "estimators"
    ),
    "cleaning": "preparation",
}


class _ShortNames:
    """Makes `epiduck.methods.cori` the same module as `epiduck.methods.estimators.cori`, and loads it only if asked."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, short = name.rpartition(".")
        return ModuleSpec(name, self) if package == __name__ and short in SHORT_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        short = placeholder.__name__.rpartition(".")[2]
        sys.modules[placeholder.__name__] = importlib.import_module(f".{SHORT_NAMES[short]}.{short}", __name__)


sys.meta_path.append(_ShortNames())
