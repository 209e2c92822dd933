"""Simulate private averaging on a network, and find out who can learn what.

The names in ``__all__`` are the public interface; docs/python.md lists their members.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .basics import hooks

if TYPE_CHECKING:
    from . import protocols
    from .agents.mistakes import ProtocolError
    from .agents.protocol import AsyncProtocol, Protocol
    from .basics.errors import EdgeveilError, EdgeveilWarning, InputError, RunError
    from .privacy.attack import attack
    from .privacy.audit import audit
    from .privacy.results.score import score
    from .privacy.results.twin import NoTwinError
    from .privacy.twin import twin
    from .records.views import View
    from .report.page import player, write_report
    from .report.run_figures import figures
    from .runtime.listing import log
    from .runtime.planning.network_summary import graph
    from .runtime.replay import replay
    from .runtime.run import Run
    from .runtime.simulate import simulate, simulate_async
    from .studies.compare import compare
    from .studies.paper.reproduction import paper
    from .studies.sweep.running import sweep
    from .studies.trials.running import trials

__all__ = [
    "AsyncProtocol",
    "EdgeveilError",
    "EdgeveilWarning",
    "InputError",
    "NoTwinError",
    "Protocol",
    "ProtocolError",
    "Run",
    "RunError",
    "View",
    "attack",
    "audit",
    "compare",
    "figures",
    "graph",
    "log",
    "paper",
    "player",
    "protocols",
    "replay",
    "score",
    "simulate",
    "simulate_async",
    "sweep",
    "trials",
    "twin",
    "write_report",
]

# Imported on first use, so that `edgeveil --help` does not wait for numpy.
_HOMES = {
    "agents.mistakes": ("ProtocolError",),
    "agents.protocol": ("AsyncProtocol", "Protocol"),
    "basics.errors": ("EdgeveilError", "EdgeveilWarning", "InputError", "RunError"),
    "records.views": ("View",),
    "privacy.attack": ("attack",),
    "privacy.audit": ("audit",),
    "privacy.results.score": ("score",),
    "privacy.results.twin": ("NoTwinError",),
    "privacy.twin": ("twin",),
    "report.page": ("player", "write_report"),
    "report.run_figures": ("figures",),
    "runtime.listing": ("log",),
    "runtime.planning.network_summary": ("graph",),
    "runtime.replay": ("replay",),
    "runtime.run": ("Run",),
    "runtime.simulate": ("simulate", "simulate_async"),
    "studies.compare": ("compare",),
    "studies.paper.reproduction": ("paper",),
    "studies.sweep.running": ("sweep",),
    "studies.trials.running": ("trials",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "protocols":
            return importlib.import_module(".protocols", __name__)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _observer_sections(run: Any) -> list[Any]:
    """Let a run print what its observers learnt. The attacks are imported only then."""
    from .privacy.attacks.observer_summary import observer_sections

    return observer_sections(run)


hooks.observer_sections = _observer_sections


def __dir__() -> list[str]:
    return __all__
