"""Messages as Parquet. Every part has the same columns, so that a folder opens as one table."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..basics.arrays import Floats, Ints
from ..network.messages import Messages, pad_columns
from ..network.topology import Topology
from .storage import arrow_column, as_rows, bitmap, encode_table

_arrow: Any = pa


def encode_messages(messages: Messages, topology: Topology) -> memoryview:
    count, texts, digits = len(messages), messages.ciphertexts, messages.integers
    lost = _arrow.Array.from_buffers(pa.bool_(), count, [None, bitmap(~messages.delivered)])
    return encode_table(
        {
            "round": messages.rounds.astype(np.int32, copy=False),
            "link": messages.links.astype(np.int32, copy=False),
            "sender": topology.senders[messages.links],
            "receiver": topology.receivers[messages.links],
            "value": arrow_column(messages.values[:, 0], nulls=True),
            "numbers": _lists(messages.values),
            "sent_at": messages.sent_at,
            "delivered_at": arrow_column(messages.delivered_at, nulls=True),
            "lost": lost,
            "ciphertext": _arrow.nulls(count, pa.binary()) if texts is None else texts,
            "integers": _arrow.nulls(count, pa.string()) if digits is None else digits.tolist(),
        }
    )


def _lists(values: Floats) -> Any:
    """All of a message's numbers, or null where it has only one."""
    kind, (count, width) = _arrow.list_(pa.float64()), values.shape
    if width == 1:
        return _arrow.nulls(count, kind)
    lengths: Ints = width - np.isnan(values[:, ::-1]).argmin(axis=1)
    lengths[np.isnan(values).all(axis=1)] = 0
    lengths[lengths == 1] = 0
    offsets = _arrow.py_buffer(np.append(0, np.cumsum(lengths)).astype(np.int32))
    numbers = arrow_column(values[np.arange(width) < lengths[:, None]])
    return _arrow.Array.from_buffers(
        kind, count, [bitmap(lengths > 0), offsets], children=[numbers]
    )


def decode_messages(columns: dict[str, Any]) -> Messages:
    """In older parts, ``value`` holds all the numbers, and unused columns are left out."""
    values, digits = as_rows(columns["value"]), columns.get("integers")
    if (numbers := columns.get("numbers")) is not None:
        values = np.hstack((values, pad_columns(numbers, 1)[:, 1:]))
    return Messages(
        columns["round"],
        columns["link"],
        values,
        columns["sent_at"],
        columns["delivered_at"],
        columns.get("ciphertext"),
        None if digits is None else np.array(digits, dtype=np.object_),
    )
