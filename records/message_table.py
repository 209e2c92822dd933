"""Turn messages into a Parquet table and back.

Every part has the same columns, so that pandas or DuckDB opens a folder of parts as one table.
``value`` is a message's first number. ``numbers`` lists all of them, and is null where there is
only one. ``sender``, ``receiver`` and ``lost`` follow from other columns, and are there for such
outside tools.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from ..basics.arrays import Floats, Ints
from ..network.messages import Messages, pad_columns
from ..network.topology import Topology
from .storage import arrow_column, as_rows, bitmap, encode_table

DERIVED_COLUMNS = ("sender", "receiver", "lost")
"""The columns that decoding does not need."""

# pyarrow's types are incomplete, so it is used through an untyped name.
_arrow: Any = pa


def encode_messages(messages: Messages, topology: Topology) -> memoryview:
    """Give the bytes of a Parquet file with one row for each transmission."""
    count = len(messages)
    lost = _arrow.Array.from_buffers(pa.bool_(), count, [None, bitmap(~messages.delivered)])
    ciphertexts = messages.ciphertexts
    integers = messages.integers
    return encode_table(
        {
            "round": messages.rounds.astype(np.int32, copy=False),
            "link": messages.links.astype(np.int32, copy=False),
            "sender": topology.senders[messages.links],
            "receiver": topology.receivers[messages.links],
            "value": arrow_column(messages.values[:, 0], nan_as_null=True),
            "numbers": _numbers_column(messages.values),
            "sent_at": messages.sent_at,
            "delivered_at": arrow_column(messages.delivered_at, nan_as_null=True),
            "lost": lost,
            "ciphertext": _arrow.nulls(count, pa.binary()) if ciphertexts is None else ciphertexts,
            "integers": _arrow.nulls(count, pa.string()) if integers is None else integers.tolist(),
        }
    )


def _numbers_column(values: Floats) -> Any:
    """Give a list of each message's numbers, or null for a message with fewer than two.

    ``values`` has a row for each message, and short messages are padded with NaN on the right.
    """
    list_type = _arrow.list_(pa.float64())
    count, width = values.shape
    if width == 1:
        return _arrow.nulls(count, list_type)
    padding: Ints = np.isnan(values[:, ::-1]).argmin(axis=1)
    lengths: Ints = width - padding
    lengths[np.isnan(values).all(axis=1)] = 0
    lengths[lengths == 1] = 0
    offsets = _arrow.py_buffer(np.append(0, np.cumsum(lengths)).astype(np.int32))
    numbers = arrow_column(values[np.arange(width) < lengths[:, None]])
    return _arrow.Array.from_buffers(
        list_type, count, [bitmap(lengths > 0), offsets], children=[numbers]
    )


def decode_messages(columns: dict[str, Any]) -> Messages:
    """Rebuild the messages from the columns of one part.

    It also reads the older layout, in which ``value`` holds all of a message's numbers and unused
    columns are left out.
    """
    values = as_rows(columns["value"])
    numbers = columns.get("numbers")
    if numbers is not None:
        # The first number comes from `value`, since `numbers` is null for a message of one.
        values = np.hstack((values, pad_columns(numbers, 1)[:, 1:]))
    integers = columns.get("integers")
    return Messages(
        columns["round"],
        columns["link"],
        values,
        columns["sent_at"],
        columns["delivered_at"],
        columns.get("ciphertext"),
        None if integers is None else np.array(integers, dtype=np.object_),
    )
