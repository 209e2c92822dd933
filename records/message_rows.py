"""Messages as dicts of plain values, which is how ``log`` and a view's ``to_frame`` give them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..network.messages import Messages
from ..network.topology import Topology

COLUMNS = ("round", "sender", "receiver", "value", "sent_at", "delivered_at")

_BATCH_ROWS = 4096
"""The rows that become Python objects at a time. The size is rough: large enough to hide numpy's
cost for each call, and small enough that the first rows come at once."""


def message_rows(messages: Messages, topology: Topology) -> Iterator[dict[str, Any]]:
    """Yield each message as a dict of plain values that JSON can hold."""
    for start in range(0, len(messages), _BATCH_ROWS):
        batch = messages[start : start + _BATCH_ROWS]
        for cells in zip(
            batch.rounds.tolist(),
            topology.named(topology.senders[batch.links]),
            topology.named(topology.receivers[batch.links]),
            batch.payloads(),
            batch.sent_at.tolist(),
            np.where(batch.delivered, batch.delivered_at, np.array(None)).tolist(),
            strict=True,
        ):
            row: dict[str, Any] = dict(zip(COLUMNS, cells, strict=True))
            payload: Any = row["value"]
            if type(payload) is not float or not math.isfinite(payload):
                _unpack_payload(row)
            yield row


def _unpack_payload(row: dict[str, Any]) -> None:
    """Move a ciphertext from ``value`` to its own key, and put None for NaN and infinity."""
    payload: Any = row["value"]
    items = list[Any](row["value"] if isinstance(payload, tuple) else [payload])
    if isinstance(items[0], bytes):
        row["ciphertext"] = items.pop(0).hex()
    numbers = [item if type(item) is int or math.isfinite(item) else None for item in items]
    row["value"] = numbers if len(numbers) > 1 else next(iter(numbers), None)
