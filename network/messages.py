"""Messages, one at a time as agents send them and in columns as logs keep them."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Bools, Floats, Ints

Message = Any
"""A number, a tuple or array of numbers, bytes, or a tuple of ciphertext followed by numbers."""
Inbox = Mapping[str, Message]
"""A round's messages to one agent, by sender."""
Texts = NDArray[np.object_] | None
FLOATS_HOLD = 2**53
"""A float holds every integer below this size."""


@dataclass(frozen=True, eq=False)
class Messages:
    """Transmissions in canonical order, one to a row; lost and repeated ones too.

    ``values`` has a column for each number of the widest message, and NaN where a message has
    fewer. ``delivered_at`` is NaN for a lost one. Where ``values`` may have rounded an integer,
    ``integers`` has its digits, with commas between the message's numbers.
    """

    rounds: Ints
    links: Ints
    values: Floats
    sent_at: Floats
    delivered_at: Floats
    ciphertexts: Texts = None
    integers: Texts = None

    def __len__(self) -> int:
        return len(self.links)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Messages":
        return Messages(
            self.rounds[rows],
            self.links[rows],
            self.values[rows],
            self.sent_at[rows],
            self.delivered_at[rows],
            None if self.ciphertexts is None else self.ciphertexts[rows],
            None if self.integers is None else self.integers[rows],
        )

    @property
    def delivered(self) -> Bools:
        return ~np.isnan(self.delivered_at)

    def by_round(self) -> Iterator[tuple[int, "Messages"]]:
        for round, rows in round_slices(self.rounds):
            yield round, self[rows]

    def sizes(self) -> Ints:
        """Payload bytes: eight to a number, and the ciphertext's length."""
        sizes = 8 * (~np.isnan(self.values)).sum(axis=1)
        if self.ciphertexts is not None:
            sizes += [len(text or b"") for text in self.ciphertexts]
        for row, _, integer in self._large_integers():
            sizes[row] += max((integer.bit_length() + 7) // 8 - 8, 0)
        return sizes

    def _large_integers(self) -> Iterator[tuple[int, int, int]]:
        for row, text in enumerate([] if self.integers is None else self.integers):
            words = enumerate((text or "").split(","))
            # Through Decimal, because int() refuses more than 4,300 digits.
            yield from ((row, place, int(Decimal(word))) for place, word in words if word)

    def payloads(self, shape: tuple[int, ...] = ()) -> list[Message]:
        """Each row as a message, equal to what a receiver with states of this shape got."""
        if self.ciphertexts is None and self.integers is None and self.values.shape[1] == 1:
            return self.values[:, 0].tolist()
        rows: list[list[float]] = self.values.tolist()
        for row, place, integer in self._large_integers():
            rows[row][place] = integer
        if np.isnan(self.values).any():
            rows = [[number for number in row if number == number] for row in rows]
        if self.ciphertexts is None:
            return [as_message(row, shape) for row in rows]
        return [
            as_message(row, shape) if text is None else (text, *row) if row else text
            for row, text in zip(rows, self.ciphertexts, strict=True)
        ]


def as_message(numbers: Sequence[float], shape: tuple[int, ...]) -> Message:
    """One number travels alone. Several are a tuple, or an array where states have a ``shape``."""
    if len(numbers) < 2:
        return numbers[0] if numbers else math.nan
    if not shape:
        return tuple(numbers)
    array = np.array(numbers, np.object_ if int in map(type, numbers) else np.float64)
    array.flags.writeable = False
    return array.reshape(shape) if len(shape) > 1 and array.size == math.prod(shape) else array


class Columns(NamedTuple):
    values: Floats
    ciphertexts: Texts = None
    integers: Texts = None


def columns_of(payloads: Sequence[Message]) -> Columns:
    kinds = set(map(type, payloads))
    if kinds <= {float}:
        return Columns(np.fromiter(payloads, np.float64, len(payloads)).reshape(-1, 1))
    if kinds <= {tuple, np.ndarray} and not any(type(each[0]) is bytes for each in payloads):
        with contextlib.suppress(ValueError, OverflowError):
            values = np.array(payloads, dtype=np.float64).reshape(len(payloads), -1)
            if not (np.abs(values) >= FLOATS_HOLD).any():
                return Columns(values)
    rows = [_in_a_row(payload) for payload in payloads]
    texts = [row[0] if type(row[0]) is bytes else None for row in rows]
    rows = [row if text is None else row[1:] for row, text in zip(rows, texts, strict=True)]
    digits = [_digits_of(row) if int in map(type, row) else None for row in rows]
    values = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for place, row in enumerate(rows):
        values[place, : len(row)] = (
            row if digits[place] is None else [float(Decimal(x)) for x in row]
        )
    return Columns(values, _column_if_any(texts), _column_if_any(digits))


def _in_a_row(payload: Any) -> Sequence[Any]:
    if isinstance(payload, float | int | bytes):
        return (payload,)
    return payload.ravel().tolist() if hasattr(payload, "ravel") else payload


def is_large_integer(number: object) -> bool:
    return type(number) is int and abs(number) >= FLOATS_HOLD


def _digits_of(row: Sequence[float]) -> str | None:
    words = [str(Decimal(number)) if is_large_integer(number) else "" for number in row]
    return ",".join(words) if any(words) else None


def _column_if_any(texts: list[Any]) -> Texts:
    return np.array(texts, dtype=np.object_) if texts.count(None) < len(texts) else None


def pad_columns(values: Floats, width: int) -> Floats:
    if values.shape[1] >= width:
        return values
    return np.pad(values, ((0, 0), (0, width - values.shape[1])), constant_values=np.nan)


def joined_messages(batches: Sequence[Messages]) -> Messages:
    if len(batches) == 1:
        return batches[0]
    if not batches:
        none = np.zeros(0, dtype=np.int32)
        return Messages(none, none, np.zeros((0, 1)), np.zeros(0), np.zeros(0))
    width = max(batch.values.shape[1] for batch in batches)

    def joined(columns: list[Texts]) -> Texts:
        if all(column is None for column in columns):
            return None
        pairs = zip(batches, columns, strict=True)
        return np.concatenate([np.full(len(b), None) if c is None else c for b, c in pairs])

    return Messages(
        np.concatenate([batch.rounds for batch in batches]),
        np.concatenate([batch.links for batch in batches]),
        np.concatenate([pad_columns(batch.values, width) for batch in batches]),
        np.concatenate([batch.sent_at for batch in batches]),
        np.concatenate([batch.delivered_at for batch in batches]),
        joined([batch.ciphertexts for batch in batches]),
        joined([batch.integers for batch in batches]),
    )


def round_slices(rounds: Ints) -> Iterator[tuple[int, slice]]:
    """Each round in a sorted column, with the rows that it takes."""
    if len(rounds):
        starts: list[int] = [0, *(np.flatnonzero(rounds[1:] != rounds[:-1]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(rounds)], strict=True):
            yield int(rounds[start]), slice(start, stop)
