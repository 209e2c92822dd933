"""Additively homomorphic encryption: Paillier's in a run, and ideal in an audit.

In Paillier's scheme with the public key n, a ciphertext is a number modulo n². Multiplying two
ciphertexts adds the numbers inside, and raising one to a power multiplies its number.

Messages are bytes, and their length tells their form. With w the key's length in bytes:

    from ``encrypt`` or ``add``   the key n (w bytes), and a ciphertext (2w bytes)
    from ``mixed``                the same, and a trailer that says what to divide by
    from ``answer``               a ciphertext alone, whose number includes a scaled factor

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
"""Paillier multiplies by whole numbers only, so a factor is scaled by this and cut. That keeps
twelve decimal digits, and leaves most of a 256-bit key for the number itself."""
_MIXING_TRAILER = struct.Struct("<II")
"""The end of a mixed message: the divisor of one mixing, and the number of mixings so far."""
_TWO_KEYS = "Paillier.add() got messages under two agents' keys."


@dataclass(frozen=True)
class IdealCiphertext:
    """An audit's stand-in for a ciphertext: a number that only the key's ``owner`` may read."""

    owner: str
    number: Any


class Paillier:
    """One agent's keys, and its arithmetic on encrypted messages. Make it in ``start``.

    Numbers are rounded to whole ones, so scale them first. Factors are cut to 40 binary places.
    This needs the ``crypto`` extra.

    Parameters
    ----------
    agent
        The protocol object, that is, ``self``.
    bits
        The length of the key, which must be the same at all agents.
    own
        If false, the agent gets no keys, and can only work on others' messages.
    """

    def __init__(self, agent: Protocol, bits: int = 256, own: bool = True) -> None:
        self._name = agent.name
        self._ideal = agent.random.ideal
        self._key_bytes = (bits + 7) // 8
        self._message_bytes = 3 * self._key_bytes
        # An audit makes this draw too, so that the agent's later draws are those of a run.
        seed = agent.random.uniform()
        if self._ideal:
            return
        self._phe = _crypto_library("phe")
        self._generator = random.Random(seed.hex())
        if own:
            p = self._random_prime(bits // 2)
            q = self._random_prime(bits // 2)
            self._public_key = self._phe.PaillierPublicKey(p * q)
            self._private_key = self._phe.PaillierPrivateKey(self._public_key, p, q)

    def encrypt(self, number: Any) -> Any:
        """Encrypt a number under this agent's own key.

        Parameters
        ----------
        number
            The number, which is rounded to a whole one.

        Returns
        -------
        message
            Only this agent can read it. It carries the public key, so others can ``add`` to it.
        """
        if self._ideal:
            return IdealCiphertext(self._name, self._ideal.number(number))
        ciphertext = self._encrypt_under(self._public_key, number)
        return self._public_key.n.to_bytes(self._key_bytes) + self._encode(ciphertext)

    def add(self, message: Any, other: Any) -> Any:
        """Add to the number inside a message, without reading it.

        Parameters
        ----------
        message
            A message from ``encrypt`` or ``add``, under any agent's key.
        other
            A number, or a second such message under the same key.

        Returns
        -------
        message
            The sum, under that key.
        """
        if self._ideal:
            if not isinstance(other, IdealCiphertext):
                other = IdealCiphertext(message.owner, self._ideal.number(other))
            if other.owner != message.owner:
                raise InterfaceMisuse(_TWO_KEYS)
            return IdealCiphertext(message.owner, message.number + other.number)
        key, ciphertext = self._decode(message)
        if isinstance(other, bytes):
            other_key, other_ciphertext = self._decode(other)
            if other_key != key:
                raise InterfaceMisuse(_TWO_KEYS)
        else:
            other_ciphertext = self._encrypt_under(key, other)
        return message[: self._key_bytes] + self._encode(
            ciphertext * other_ciphertext % key.nsquare
        )

    def mixed(self, terms: Sequence[tuple[int, Any]], among: int) -> Any:
        """Take one round of averaging under encryption: Σ weight · message / among.

        A ciphertext cannot be divided. So the number inside grows with each mixing, and the message
        notes what ``decrypt`` must divide it by. Nothing is rounded, if the key is long enough.

        Parameters
        ----------
        terms
            Pairs of a whole weight and a message. All messages must be under one key, and must have
            been mixed equally often.
        among
            The whole number to divide by, which must be the same in every mixing.

        Returns
        -------
        message
            It can be mixed again, or decrypted.
        """
        first = terms[0][1]
        if self._ideal:
            mean = sum(weight / among * message.number for weight, message in terms)
            return IdealCiphertext(first.owner, mean)
        key_end = self._key_bytes
        ciphertext_end = self._message_bytes
        key, _ = self._decode(first[:ciphertext_end])
        trailer = first[ciphertext_end:]
        powmod = _crypto_library("gmpy2").powmod
        product: Any = 1
        for weight, message in terms:
            if message[:key_end] != first[:key_end] or message[ciphertext_end:] != trailer:
                raise InterfaceMisuse(
                    "Paillier.mixed() needs messages under one key, all mixed as often."
                )
            weighted = powmod(int.from_bytes(message[key_end:ciphertext_end]), weight, key.nsquare)
            product = weighted * product % key.nsquare
        mixings = _MIXING_TRAILER.unpack(trailer)[1] if trailer else 0
        return first[:key_end] + self._encode(product) + _MIXING_TRAILER.pack(among, mixings + 1)

    def answer(self, message: Any, factor: Any = 1.0) -> Any:
        """Multiply the number inside a message by a factor, as a reply to the key's owner.

        Parameters
        ----------
        message
            A message from ``encrypt`` or ``add``.
        factor
            The factor, which the reply does not show.

        Returns
        -------
        message
            It carries no key, so all that can be done with it is to ``decrypt`` it.
        """
        if self._ideal:
            return IdealCiphertext(message.owner, message.number * self._ideal.factor(factor))
        key, ciphertext = self._decode(message)
        scaled = self._phe.util.powmod(ciphertext, int(factor * FACTOR_UNIT) % key.n, key.nsquare)
        return self._encode(self._blind(key, scaled))

    def decrypt(self, message: Any, factor: Any = 1.0) -> Any:
        """Read a message that is under this agent's key.

        Parameters
        ----------
        message
            A message from any of the other methods.
        factor
            A factor for the result. It is cut as in ``answer``, so two neighbours who each apply
            one factor here and one there get exactly the same product.

        Returns
        -------
        float
        """
        if self._ideal:
            if message.owner != self._name:
                raise InterfaceMisuse("Paillier.decrypt() got a message under another agent's key.")
            return message.number * self._ideal.factor(factor)
        ciphertext_bytes = 2 * self._key_bytes
        divisor = FACTOR_UNIT
        if len(message) == self._message_bytes + _MIXING_TRAILER.size:
            among, mixings = _MIXING_TRAILER.unpack(message[self._message_bytes :])
            divisor *= among**mixings
            message = message[: self._message_bytes]
        elif len(message) == ciphertext_bytes:
            # This is an answer, so its sender's factor is scaled up as well as ours.
            divisor *= FACTOR_UNIT
        residue = self._private_key.raw_decrypt(int.from_bytes(message[-ciphertext_bytes:]))
        # Residues in the upper half stand for negative numbers.
        signed = residue - self._public_key.n if 2 * residue > self._public_key.n else residue
        return signed * int(factor * FACTOR_UNIT) / divisor

    def _random_prime(self, bits: int) -> int:
        """Draw a prime whose top two bits are set, so that a product of two has its full length."""
        start = self._generator.getrandbits(bits - 2) | (0b11 << (bits - 2))
        return int(_crypto_library("gmpy2").next_prime(start))

    def _encrypt_under(self, key: Any, number: float) -> int:
        """Round a number and encrypt it, with seeded randomness in place of the library's own."""
        return key.raw_encrypt(round(number) % key.n, r_value=self._generator.randrange(1, key.n))

    def _blind(self, key: Any, ciphertext: int) -> int:
        """Add an encrypted zero. Otherwise an onlooker could test guesses at the factor."""
        return ciphertext * self._encrypt_under(key, 0) % key.nsquare

    def _decode(self, message: bytes) -> tuple[Any, int]:
        """Split a message into its public key and its ciphertext."""
        if len(message) != self._message_bytes:
            raise InterfaceMisuse(
                "Paillier needs a message from encrypt() or add() here, with its key."
            )
        key = self._phe.PaillierPublicKey(int.from_bytes(message[: self._key_bytes]))
        return key, int.from_bytes(message[self._key_bytes :])

    def _encode(self, ciphertext: int) -> bytes:
        """Write a ciphertext at a fixed length, so that its length tells nothing."""
        return int(ciphertext).to_bytes(2 * self._key_bytes)


def _crypto_library(name: str) -> Any:
    return import_extra(name, "crypto", "Paillier's encryption")
