"""Put an audit's ε, its calibration and its measurement into words."""

from ...basics.layout import Section
from .verdict import Verdict


def epsilon_sections(verdict: Verdict) -> list[Section]:
    parts = (verdict.account, verdict.calibration, verdict.measured)
    lines = [line for part in parts if part for line in part.lines()]
    if verdict.published_epsilon is not None:
        bound = f"ε ≤ {verdict.published_epsilon:.4g}, with δ = 0"
        lines.append(("Published", f"its authors' bound, not checked here: {bound}"))
    return [Section("Differential privacy", lines)] if lines else []
