"""Numbers that surveys and instruments write where they have no value."""

import re
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.text import comma_list
from ..cautions import caution

_CODE = re.compile(
    r"-9{2,}(\.9+)?|-9{2,}[0-8]|-999\.25|9{3,}(\.9+)?|-([1-8])\3{3,}|-3276[78]|32767|65535"
    r"|-?214748364[78]|4294967295|-?(1|3\.40\d*|9\.9\d*)e\+[23]\d"
)
_SMALL_CODES = (-1.0, -9.0)


def code_doubts(rows: Floats, owners: Sequence[str]) -> list[str]:
    """Only a code that lies apart from the other values counts: 999 may be a price."""
    suspect = np.zeros(len(rows), dtype=np.bool_)
    for column in rows.T:
        distinct = np.unique(column)
        ends: list[float] = [*distinct[:6].tolist(), *distinct[-3:].tolist()]
        codes = [value for value in ends if _CODE.fullmatch(f"{value:.12g}")]
        rest = distinct[~np.isin(distinct, codes)]
        if len(rest) > 2 and rest[0] in _SMALL_CODES and rest[1] > -100 * rest[0]:
            codes, rest = [*codes, float(rest[0])], rest[1:]
        size, signed = float(np.abs(rest).max(initial=0)), bool((rest < 0).any())
        apart = [code for code in codes if abs(code) > 5 * size or (code < 0 and not signed)]
        suspect |= np.isin(column, apart)
    agents = dict.fromkeys(owners[int(row)] for row in np.flatnonzero(suspect))
    note = (
        f'the value of agent {comma_list(agents)} looks like a code for "missing", and was used as '
        "it is; if it is one, give the real value, or remove the agent"
    )
    return [caution(note)] if agents else []
