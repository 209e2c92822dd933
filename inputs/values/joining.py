"""Put each value on its agent, by name or in natural order."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from ..cautions import caution
from ..files.names import natural_order, repeated
from ..files.problems import naming


def join_values(
    by_name: Mapping[str, list[float]],
    names: Sequence[str],
    *,
    source: str,
    dropped: Sequence[str] = (),
) -> Floats:
    """One row per agent, in the order of ``names``. Values of ``dropped`` are passed over."""
    with naming(source):
        given = list(by_name.values())
        rows = [given[row] for row in rows_by_name(list(by_name), names, dropped)]
        return finite_table(rows, names)


def finite_table(rows: Sequence[Sequence[float]], names: Sequence[str]) -> Floats:
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
    if odd := [name for name, row in zip(names, rows, strict=True) if len(row) != max(usual, 1)]:
        raise InputError(
            f"agent {comma_list(odd)} does not have {counted(max(usual, 1), 'number')}. "
            "Give every agent equally many."
        )
    table = np.array(rows, dtype=np.float64).reshape(len(names), usual)
    return checked_finite(table, names, "not a finite number", "Give every agent one.")


def checked_finite(table: Floats, names: Sequence[str], fault: str, remedy: str) -> Floats:
    if len(broken := np.flatnonzero(~np.isfinite(table).all(axis=1))):
        agents = comma_list([names[int(row)] for row in broken])
        raise InputError(
            f"the value of agent {agents} is {fault}, so there is no average. {remedy}"
        )
    return table


def rows_by_name(keys: Sequence[str], names: Sequence[str], dropped: Sequence[str]) -> list[int]:
    """For each agent, the place of its name among ``keys``."""
    places = {key: place for place, key in enumerate(keys)}
    agents, known = set(names), {*names, *dropped}
    missing = [name for name in names if name not in places]
    unknown = [key for key in places if key not in known]
    faults = [
        f"{fault} {comma_list(culprits)}"
        for fault, culprits in (
            ("no value for agent", missing),
            ("several values for agent", repeated(key for key in keys if key in agents)),
            ("the network has no agent", unknown),
        )
        if culprits
    ]
    if faults:
        hint = suggestion(unknown[0][:100], missing) if unknown else ""
        if "0" in (*missing, *unknown) and len(missing) == len(unknown) == 1:
            hint = " One side may count from 0 and the other from 1."
        raise InputError(f"{'; '.join(faults)}.{hint} Give exactly one value for each agent.")
    return [places[name] for name in names]


def rows_in_order(
    count: int, names: Sequence[str], dropped: Sequence[str], notes: list[str]
) -> list[int]:
    """For each agent, its row among ``count`` that list these agents, or the whole network."""
    listed = [*names, *dropped] if count == len(names) + len(dropped) else names
    order = natural_order(listed)
    ordered = [listed[place] for place in order]
    if count != len(listed):
        missing = f" (none for {comma_list(ordered[count:])})" if count < len(names) else ""
        whole = f", or {len(names) + len(dropped):,} with those left out" if dropped else ""
        raise InputError(
            f"it has {counted(count, 'value')} for {counted(len(names), 'agent')}{whole}"
            f"{missing}. Give one for each agent, or add a column of names."
        )
    note = f"values have no names, so follow the agents' natural order: {comma_list(ordered, 4)}"
    # Numbered agents have one order, whereas a file may well list words in another.
    stems = {name.rstrip("0123456789") for name in listed}
    notes.append(note if len(stems) == 1 else caution(f"{note}; add a column of names to be sure"))
    return np.argsort(order)[: len(names)].tolist()
