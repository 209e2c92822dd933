"""Additively homomorphic encryption: Paillier's in a run, and ideal in an audit.

Keys and blinding come from the agent's seeded draws, so that a run can be replayed. They protect
nothing real. In an audit nothing is rounded, and whoever lacks the key sees only a length.
"""

import random
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...basics.errors import import_extra
from ..mistakes import InterfaceMisuse
from ..protocol import Protocol

FACTOR_UNIT = 1 << 40
_MIXINGS = struct.Struct("<II")
_TWO_KEYS = "Paillier.add() got messages under two agents' keys."


@dataclass(frozen=True)
class IdealCiphertext:
    owner: str
    number: Any


class Paillier:
    """One agent's pair of keys. Numbers are rounded to whole ones, and factors to 40 bits.

    Without keys of its ``own``, an agent can only work on others' messages.
    """

    def __init__(self, agent: Protocol, bits: int = 256, own: bool = True) -> None:
        self._name, self._ideal, self._width = agent.name, agent.random.ideal, (bits + 7) // 8
        seed = agent.random.uniform()
        if not self._ideal:
            self._phe, self._entropy = _library("phe"), random.Random(seed.hex())
        if own and not self._ideal:
            first, second = self._prime(bits // 2), self._prime(bits // 2)
            self._public = self._phe.PaillierPublicKey(first * second)
            self._private = self._phe.PaillierPrivateKey(self._public, first, second)

    def encrypt(self, number: Any) -> Any:
        """A message that only this agent can read. It carries the public key."""
        if self._ideal:
            return IdealCiphertext(self._name, self._ideal.number(number))
        return self._public.n.to_bytes(self._width) + self._bytes(
            self._locked(self._public, number)
        )

    def add(self, message: Any, other: Any) -> Any:
        """The encrypted sum of a message and a number, or of two messages under one key."""
        if self._ideal:
            if not isinstance(other, IdealCiphertext):
                other = IdealCiphertext(message.owner, self._ideal.number(other))
            if other.owner != message.owner:
                raise InterfaceMisuse(_TWO_KEYS)
            return IdealCiphertext(message.owner, message.number + other.number)
        key, locked = self._parts(message)
        if isinstance(other, bytes) and self._parts(other)[0] != key:
            raise InterfaceMisuse(_TWO_KEYS)
        term = self._parts(other)[1] if isinstance(other, bytes) else self._locked(key, other)
        return message[: self._width] + self._bytes(locked * term % key.nsquare)

    def mixed(self, terms: Sequence[tuple[int, Any]], among: int) -> Any:
        """Σ weight · message / among, for messages under one key that were all mixed as often.

        Nothing is rounded: the number inside grows, and the message notes what to divide it by.
        """
        first = terms[0][1]
        if self._ideal:
            return IdealCiphertext(first.owner, sum(w / among * each.number for w, each in terms))
        size, (key, _) = 3 * self._width, self._parts(first[: 3 * self._width])
        product: Any = 1
        modulus, powmod = key.nsquare, _library("gmpy2").powmod
        for weight, message in terms:
            if (message[: self._width], message[size:]) != (first[: self._width], first[size:]):
                raise InterfaceMisuse(
                    "Paillier.mixed() needs messages under one key, all mixed as often."
                )
            locked = powmod(int.from_bytes(message[self._width : size]), weight, modulus)
            product = locked * product % modulus
        times = _MIXINGS.unpack(first[size:])[1] if first[size:] else 0
        return first[: self._width] + self._bytes(product) + _MIXINGS.pack(among, times + 1)

    def answer(self, message: Any, factor: Any = 1.0) -> Any:
        """The message times a factor, without the key: for its owner, who can only decrypt it."""
        if self._ideal:
            return IdealCiphertext(message.owner, message.number * self._ideal.factor(factor))
        key, locked = self._parts(message)
        scaled = self._phe.util.powmod(locked, int(factor * FACTOR_UNIT) % key.n, key.nsquare)
        return self._bytes(self._blinded(key, scaled))

    def decrypt(self, message: Any, factor: Any = 1.0) -> Any:
        """The number in a message or an answer under this agent's key, times a factor."""
        if self._ideal:
            if message.owner != self._name:
                raise InterfaceMisuse("Paillier.decrypt() got a message under another agent's key.")
            return message.number * self._ideal.factor(factor)
        among, times = 1, 0
        if len(message) == 3 * self._width + _MIXINGS.size:
            message, (among, times) = (
                message[: -_MIXINGS.size],
                _MIXINGS.unpack(message[-_MIXINGS.size :]),
            )
        residue = self._private.raw_decrypt(int.from_bytes(message[-2 * self._width :]))
        whole = residue - self._public.n if 2 * residue > self._public.n else residue
        factors = 2 if len(message) == 2 * self._width else 1
        return whole * int(factor * FACTOR_UNIT) / (FACTOR_UNIT**factors * among**times)

    def _prime(self, bits: int) -> int:
        return int(
            _library("gmpy2").next_prime(self._entropy.getrandbits(bits - 2) | (3 << (bits - 2)))
        )

    def _locked(self, key: Any, number: float) -> int:
        return key.raw_encrypt(round(number) % key.n, r_value=self._entropy.randrange(1, key.n))

    def _blinded(self, key: Any, locked: int) -> int:
        """Or else whoever saw the message could try out factors."""
        return locked * self._locked(key, 0) % key.nsquare

    def _parts(self, message: bytes) -> tuple[Any, int]:
        if len(message) != 3 * self._width:
            raise InterfaceMisuse(
                "Paillier needs a message from encrypt() or add() here, with its key."
            )
        key = self._phe.PaillierPublicKey(int.from_bytes(message[: self._width]))
        return key, int.from_bytes(message[self._width :])

    def _bytes(self, locked: int) -> bytes:
        return int(locked).to_bytes(2 * self._width)


def _library(name: str) -> Any:
    return import_extra(name, "crypto", "Paillier's encryption")
