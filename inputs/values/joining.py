"""Put each value on its agent, by name or in natural order, and check that every agent has one.

The result of matching is a dict from each agent to the index of its row, in the agents' order.
Agents that were left out of the network, as when only its largest component is kept, may have a
value, which is passed over. No message here quotes a value.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted, suggestion
from ..cautions import caution
from ..files.names import natural_order, repeated_names
from .request import ValueRequest

EXAMPLE_NAMES = 4
"""How many names a message shows as an example. That is enough to see their form and order."""
_MAX_MISSPELT_LENGTH = 100
"""How much of an unknown name is compared with the agents'. A huge cell would make that slow."""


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


def rows_by_name(row_names: Sequence[str], request: ValueRequest) -> dict[str, int]:
    """Give each agent the index of the row that bears its name.

    One refusal lists all that is wrong: agents with no row or with several, and unknown names. If
    agents with no row are to get 0, they are left out here, for ``with_zeros`` to fill in.
    """
    refuse_drop_without_rows(request)
    row_by_name = {name: row for row, name in enumerate(row_names)}
    agents = set(request.names)
    missing = [name for name in request.names if name not in row_by_name]
    duplicates = repeated_names(name for name in row_names if name in agents)
    unknown = [name for name in row_by_name if name not in request.known_names]
    zeros_would_do = not request.holds_rows and len(missing) < len(agents)
    faults: list[str] = []
    if missing and not (zeros_would_do and request.missing == "zero"):
        faults.append(f"no value for agent {comma_list(missing)}")
    if duplicates:
        faults.append(f"several values for agent {comma_list(duplicates)}")
    if unknown:
        faults.append(f"the network has no agent {comma_list(unknown)}")
    if not faults:
        return {name: row_by_name[name] for name in request.names if name in row_by_name}
    remedy = "Give exactly one value for each agent"
    if request.holds_rows:
        remedy = "Give one row or more for each agent"
    elif zeros_would_do and not duplicates and not unknown:
        remedy += ", or pass " + option("missing", "zero") + " if those not listed hold 0"
    raise InputError(f"{'; '.join(faults)}.{_hint_at_mismatch(missing, unknown)} " + remedy + ".")


def with_zeros(
    values: Floats, listed: Collection[str], request: ValueRequest, notes: list[str]
) -> Floats:
    """Add a row of zeros for each agent that is not ``listed``, if the user asked for that."""
    if request.missing != "zero":
        return values
    unlisted = [name for name in request.names if name not in listed]
    note = f"gave 0 to {counted(len(unlisted), 'agent')} of {len(request.names):,}"
    if not unlisted:
        notes.append(f"{note}, as all are listed")
        return values
    notes.append(caution(f"{note}, which the values do not list: {comma_list(unlisted)}"))
    filled = np.zeros((len(request.names), values.shape[1]))
    filled[[name in listed for name in request.names]] = values
    return filled


def check_missing_rule_without_names(request: ValueRequest) -> None:
    """Refuse a rule for what is missing that cannot apply to values in the agents' order."""
    if request.missing == "zero":
        raise InputError(
            option("missing", "zero") + " is for agents that are not listed by name, and these "
            "values have no names. Name the agent of each value, or leave the option out."
        )
    refuse_drop_without_rows(request)


def refuse_drop_without_rows(request: ValueRequest) -> None:
    if request.missing == "drop" and not request.holds_rows:
        raise InputError(
            option("missing", "drop")
            + " is for agents that hold several rows, as in a fit. If yours do, add "
            + option("rows", value=True)
            + ". If each has one value, it cannot do without it, so leave the option out."
        )


def _hint_at_mismatch(missing: list[str], unknown: list[str]) -> str:
    """Guess why some agents have no value while some values have no agent.

    Values for 1, 2, 3 on the agents 0, 1, 2 leave just one over on each side, and one of them is 0.
    Otherwise the likely cause is a misspelling.
    """
    if len(missing) == len(unknown) == 1 and "0" in (*missing, *unknown):
        return " One side may count from 0 and the other from 1."
    return suggestion(unknown[0][:_MAX_MISSPELT_LENGTH], missing) if unknown else ""


def rows_in_order(row_count: int, request: ValueRequest, notes: list[str]) -> dict[str, int]:
    """Give each agent its row among rows without names, which follow the natural order.

    The rows may list just the network's agents, or the dropped ones too. Their count tells which.
    """
    check_missing_rule_without_names(request)
    names = request.names
    dropped = request.dropped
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
    is_sure = are_numbered(listed_agents)
    notes.append(note if is_sure else caution(f"{note}; add a column of names to be sure"))
    # Sorting a permutation inverts it: from each row's agent to each agent's row.
    return dict(zip(names, np.argsort(order).tolist(), strict=False))


def are_numbered(names: Sequence[str]) -> bool:
    """Tell whether names have one obvious order, as bus1, bus2 have. Words may be listed in any."""
    return len({name.rstrip("0123456789") for name in names}) == 1
