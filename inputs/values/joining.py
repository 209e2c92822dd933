"""Put each value on its agent, by name or in natural order, and check that every agent has one.

``names`` are the agents of the network, in its order. ``dropped`` are agents of the original
network that were left out, as when only its largest component is kept. They may have a value,
which is passed over. No message here quotes a value.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from ..cautions import caution
from ..files.names import natural_order, repeated_names
from ..files.problems import naming_source

EXAMPLE_NAMES = 4
"""How many names a message shows as an example. That is enough to see their form and order."""
_MAX_MISSPELT_LENGTH = 100
"""How much of an unknown name is compared with the agents'. A huge cell would make that slow."""


def join_values(
    by_name: Mapping[str, list[float]],
    names: Sequence[str],
    *,
    source: str,
    dropped: Sequence[str] = (),
) -> Floats:
    """Turn a mapping into one row for each agent, in their order. Refusals name the ``source``."""
    with naming_source(source):
        given_rows = list(by_name.values())
        rows = [given_rows[row] for row in rows_by_name(list(by_name), names, dropped)]
        return stack_rows(rows, names)


def stack_rows(rows: Sequence[Sequence[float]], names: Sequence[str]) -> Floats:
    """Make an array of the agents' rows, which must be equally long, not empty, and finite.

    The commonest length counts as the right one, so that a refusal names the few odd agents.
    """
    usual_length = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
    length = max(usual_length, 1)
    odd_agents = [name for name, row in zip(names, rows, strict=True) if len(row) != length]
    if odd_agents:
        raise InputError(
            f"agent {comma_list(odd_agents)} does not have {counted(length, 'number')}. "
            "Give every agent equally many."
        )
    values = np.array(rows, dtype=np.float64).reshape(len(names), length)
    check_finite(values, names, fault="not a finite number", remedy="Give every agent one.")
    return values


def check_finite(values: Floats, names: Sequence[str], *, fault: str, remedy: str) -> None:
    """Refuse NaN and infinity, naming the agents. ``fault`` and ``remedy`` word the message."""
    bad_rows = np.flatnonzero(~np.isfinite(values).all(axis=1))
    if len(bad_rows):
        agents = comma_list([names[int(row)] for row in bad_rows])
        raise InputError(
            f"the value of agent {agents} is {fault}, so there is no average. {remedy}"
        )


def rows_by_name(
    row_names: Sequence[str], names: Sequence[str], dropped: Sequence[str]
) -> list[int]:
    """Give, for each agent, the index of the row that bears its name.

    One refusal lists all that is wrong: agents with no row or with several, and unknown names.
    """
    row_by_name = {name: row for row, name in enumerate(row_names)}
    agents = set(names)
    known_names = {*names, *dropped}
    missing = [name for name in names if name not in row_by_name]
    duplicates = repeated_names(name for name in row_names if name in agents)
    unknown = [name for name in row_by_name if name not in known_names]
    faults: list[str] = []
    if missing:
        faults.append(f"no value for agent {comma_list(missing)}")
    if duplicates:
        faults.append(f"several values for agent {comma_list(duplicates)}")
    if unknown:
        faults.append(f"the network has no agent {comma_list(unknown)}")
    if faults:
        hint = _hint_at_mismatch(missing, unknown)
        raise InputError(f"{'; '.join(faults)}.{hint} Give exactly one value for each agent.")
    return [row_by_name[name] for name in names]


def _hint_at_mismatch(missing: list[str], unknown: list[str]) -> str:
    """Guess why some agents have no value while some values have no agent.

    Values for 1, 2, 3 on the agents 0, 1, 2 leave just one over on each side, and one of them is 0.
    Otherwise the likely cause is a misspelling.
    """
    if len(missing) == len(unknown) == 1 and "0" in (*missing, *unknown):
        return " One side may count from 0 and the other from 1."
    return suggestion(unknown[0][:_MAX_MISSPELT_LENGTH], missing) if unknown else ""


def rows_in_order(
    row_count: int, names: Sequence[str], dropped: Sequence[str], notes: list[str]
) -> list[int]:
    """Give, for each agent, its row among rows without names, which follow the natural order.

    The rows may list just these agents, or the ``dropped`` ones too. Their count tells which.
    """
    listed_agents = [*names, *dropped] if row_count == len(names) + len(dropped) else names
    order = natural_order(listed_agents)
    sorted_agents = [listed_agents[index] for index in order]
    if row_count != len(listed_agents):
        problem = f"it has {counted(row_count, 'value')} for {counted(len(names), 'agent')}"
        if dropped:
            problem += f", or {len(names) + len(dropped):,} with those left out"
        if row_count < len(names):
            problem += f" (none for {comma_list(sorted_agents[row_count:])})"
        raise InputError(f"{problem}. Give one for each agent, or add a column of names.")

    examples = comma_list(sorted_agents, EXAMPLE_NAMES)
    note = f"values have no names, so follow the agents' natural order: {examples}"
    # Agents such as bus1, bus2 have one obvious order, whereas a file may list words in any.
    are_numbered = len({name.rstrip("0123456789") for name in listed_agents}) == 1
    notes.append(note if are_numbered else caution(f"{note}; add a column of names to be sure"))
    # Sorting a permutation inverts it: from each row's agent to each agent's row.
    return np.argsort(order)[: len(names)].tolist()
