"""Messages, one at a time as agents send them and in columns as logs keep them.

A *payload* is one message as an agent sees it. ``columns_of`` turns payloads into columns, and
``Messages.payloads`` turns them back exactly. The columns hold floats, so an integer that is too
large for a float, such as a residue of a large modulus, also has its digits kept as text.
"""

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
"""A column with bytes, text or None for each row. It is None itself if no row has any."""
EXACT_INTEGER_LIMIT = 2**53
"""A float holds every integer below this size, as it has 53 significant bits."""
_FLOAT_BYTES = 8


@dataclass(frozen=True, eq=False)
class Messages:
    """Transmissions, one to a row, including lost and repeated ones.

    Rows are sorted by round, and within a round as ``Wire.take`` gives them.
    """

    rounds: Ints
    links: Ints
    values: Floats
    """A column for each number of the widest message, with NaN where a message has fewer."""
    sent_at: Floats
    delivered_at: Floats
    """NaN marks a lost transmission."""
    ciphertexts: Texts = None
    integers: Texts = None
    """The digits of large integers, with a comma between a message's numbers.

    The message ``(0.5, 2**60)`` has ``",1152921504606846976"``, since ``values`` holds the 0.5.
    """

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
        """Which rows reached their receiver."""
        return ~np.isnan(self.delivered_at)

    def by_round(self) -> Iterator[tuple[int, "Messages"]]:
        """Go through the rounds that have transmissions, each with its own."""
        for round, rows in round_slices(self.rounds):
            yield round, self[rows]

    def sizes(self) -> Ints:
        """Count each row's bytes: its ciphertext, and 8 to a number unless an integer is longer."""
        sizes = _FLOAT_BYTES * (~np.isnan(self.values)).sum(axis=1)
        if self.ciphertexts is not None:
            sizes += [len(ciphertext or b"") for ciphertext in self.ciphertexts]
        for row, _, integer in self._large_integers():
            integer_bytes = (integer.bit_length() + 7) // 8
            sizes[row] += max(integer_bytes - _FLOAT_BYTES, 0)
        return sizes

    def _large_integers(self) -> Iterator[tuple[int, int, int]]:
        """Give the row, the column and the exact value of each integer that is kept as digits."""
        if self.integers is None:
            return
        for row, text in enumerate(self.integers):
            for column, digits in enumerate((text or "").split(",")):
                if digits:
                    # This goes through Decimal, because int() refuses more than 4,300 digits.
                    yield row, column, int(Decimal(digits))

    def payloads(self, shape: tuple[int, ...] = ()) -> list[Message]:
        """Give each row as a message, equal to what a receiver with states of this shape got."""
        if self.ciphertexts is None and self.integers is None and self.values.shape[1] == 1:
            return self.values[:, 0].tolist()
        rows: list[list[float]] = self.values.tolist()
        for row, column, integer in self._large_integers():
            rows[row][column] = integer
        if np.isnan(self.values).any():
            # This drops the padding, as only NaN differs from itself. math.isnan would overflow
            # on a large integer.
            rows = [[number for number in row if number == number] for row in rows]
        if self.ciphertexts is None:
            return [as_message(row, shape) for row in rows]
        payloads: list[Message] = []
        for numbers, ciphertext in zip(rows, self.ciphertexts, strict=True):
            if ciphertext is None:
                payloads.append(as_message(numbers, shape))
            else:
                payloads.append((ciphertext, *numbers) if numbers else ciphertext)
        return payloads


def as_message(numbers: Sequence[float], shape: tuple[int, ...]) -> Message:
    """Give some numbers the form in which a receiver gets them.

    One number travels alone. Several are a tuple, or a read-only array where states have a
    ``shape``. That array holds Python objects if there are integers, so that they stay exact.
    """
    if len(numbers) < 2:
        return numbers[0] if numbers else math.nan
    if not shape:
        return tuple(numbers)
    array = np.array(numbers, np.object_ if int in map(type, numbers) else np.float64)
    array.flags.writeable = False
    return array.reshape(shape) if len(shape) > 1 and array.size == math.prod(shape) else array


class Columns(NamedTuple):
    """The columns of ``Messages`` that hold the payloads."""

    values: Floats
    ciphertexts: Texts = None
    integers: Texts = None


def payload_columns(payloads: Sequence[Message]) -> Columns:
    """Put payloads into columns. Single floats, and equally long rows of them, take a fast path."""
    payload_types = set(map(type, payloads))
    if payload_types <= {float}:
        return Columns(np.fromiter(payloads, np.float64, len(payloads)).reshape(-1, 1))
    are_sequences = payload_types <= {tuple, np.ndarray}
    if are_sequences and not any(type(payload[0]) is bytes for payload in payloads):
        # numpy raises if the rows differ in length, or if an integer is beyond any float.
        with contextlib.suppress(ValueError, OverflowError):
            values = np.array(payloads, dtype=np.float64).reshape(len(payloads), -1)
            if not (np.abs(values) >= EXACT_INTEGER_LIMIT).any():
                return Columns(values)
    return _columns_of_mixed_payloads(payloads)


def _columns_of_mixed_payloads(payloads: Sequence[Message]) -> Columns:
    """Put payloads into columns one by one, which allows any lengths, ciphertexts and integers."""
    rows = [_flatten(payload) for payload in payloads]
    ciphertexts = [row[0] if type(row[0]) is bytes else None for row in rows]
    rows = [
        row if ciphertext is None else row[1:]
        for row, ciphertext in zip(rows, ciphertexts, strict=True)
    ]
    digits = [_spell_large_integers(row) if int in map(type, row) else None for row in rows]
    values = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for index, row in enumerate(rows):
        if digits[index] is None:
            values[index, : len(row)] = row
        else:
            # Decimal turns an integer beyond any float into infinity, where float() would raise.
            values[index, : len(row)] = [float(Decimal(number)) for number in row]
    return Columns(values, _column_if_any(ciphertexts), _column_if_any(digits))


def _flatten(payload: Any) -> Sequence[Any]:
    """Give any payload as a flat sequence, with its ciphertext first if it has one."""
    if isinstance(payload, float | int | bytes):
        return (payload,)
    return payload.ravel().tolist() if hasattr(payload, "ravel") else payload


def is_large_integer(number: object) -> bool:
    """Tell whether this is an integer that a float might round."""
    return type(number) is int and abs(number) >= EXACT_INTEGER_LIMIT


def _spell_large_integers(row: Sequence[float]) -> str | None:
    """Give a row's entry in ``Messages.integers``, or None if it has no large integer."""
    # This goes through Decimal, because str() refuses integers of more than 4,300 digits.
    words = [str(Decimal(number)) if is_large_integer(number) else "" for number in row]
    return ",".join(words) if any(words) else None


def _column_if_any(texts: list[Any]) -> Texts:
    """Make a column of these entries, unless all of them are None."""
    return np.array(texts, dtype=np.object_) if texts.count(None) < len(texts) else None


def pad_columns(values: Floats, width: int) -> Floats:
    """Add columns of NaN on the right, until there are at least ``width``."""
    if values.shape[1] >= width:
        return values
    return np.pad(values, ((0, 0), (0, width - values.shape[1])), constant_values=np.nan)


def joined_messages(batches: Sequence[Messages]) -> Messages:
    """Put batches of transmissions one after another. They may differ in width and in columns."""
    if len(batches) == 1:
        return batches[0]
    if not batches:
        no_rows = np.zeros(0, dtype=np.int32)
        return Messages(no_rows, no_rows, np.zeros((0, 1)), np.zeros(0), np.zeros(0))
    width = max(batch.values.shape[1] for batch in batches)

    def join_texts(columns: list[Texts]) -> Texts:
        """Join one optional column, with None in the rows of the batches that lack it."""
        if all(column is None for column in columns):
            return None
        filled_columns = [
            np.full(len(batch), None) if column is None else column
            for batch, column in zip(batches, columns, strict=True)
        ]
        return np.concatenate(filled_columns)

    return Messages(
        np.concatenate([batch.rounds for batch in batches]),
        np.concatenate([batch.links for batch in batches]),
        np.concatenate([pad_columns(batch.values, width) for batch in batches]),
        np.concatenate([batch.sent_at for batch in batches]),
        np.concatenate([batch.delivered_at for batch in batches]),
        join_texts([batch.ciphertexts for batch in batches]),
        join_texts([batch.integers for batch in batches]),
    )


def round_slices(rounds: Ints) -> Iterator[tuple[int, slice]]:
    """Give each round in a sorted column, with the slice of the rows that belong to it."""
    if len(rounds):
        starts: list[int] = [0, *(np.flatnonzero(rounds[1:] != rounds[:-1]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(rounds)], strict=True):
            yield int(rounds[start]), slice(start, stop)
