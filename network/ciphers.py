"""Authenticated encryption of a link's scrambling numbers, with AES-256-SIV.

To *seal* numbers is to encrypt them, and to *open* a ciphertext is to check and decrypt it. SIV
needs no nonce, so a retransmission, a replay or a twin never weakens a key by reusing one.
Keys come from the simulation's seed: that is for simulation, and protects nothing real.

A plaintext has one of two forms. If all numbers are floats, it is just their doubles. If any is an
integer, which may be of any size, each number has a prefix, and a last byte makes the length odd.
"""

import io
import struct
from collections.abc import Sequence

from ..basics.errors import RunError, import_extra
from ..basics.randomness import derived_bytes

_KEY_BYTES = 64
"""AES-256-SIV takes two keys of 256 bits: one authenticates, and one encrypts."""
_DOUBLE_BYTES = 8
_PREFIX_BYTES = 4
"""The size of the prefix, which gives an integer's count of blocks, or 0 for a float."""
_BLOCK_BYTES = 32
"""Integers are padded to whole blocks, or a ciphertext's length would tell a mask's size.

With 256 bits, every residue of a usual modulus takes one block. Smaller blocks would leak more.
"""
_SIGN_BYTES = 2
"""Room for an integer's sign. One byte would do, but two keep every number's length even."""


def link_key(seed: int, link: int) -> bytes:
    """Derive the key of one link from the run's seed."""
    return derived_bytes(seed, f"key/{link}", _KEY_BYTES)


def require_cryptography() -> None:
    """Refuse at once, before a run starts, if the optional package for encryption is missing."""
    Cipher(bytes(_KEY_BYTES))


class Cipher:
    """One link's cipher.

    A ``label``, such as the round, binds a ciphertext to its place in the protocol: it opens only
    under the label that it was sealed with.
    """

    def __init__(self, key: bytes) -> None:
        aead = import_extra("cryptography.hazmat.primitives.ciphers.aead", "crypto", "sealing")
        exceptions = import_extra("cryptography.exceptions", "crypto", "sealing")
        self._siv = aead.AESSIV(key)
        self._forgery_error = exceptions.InvalidTag
        # A protocol may repeat one secret in every message, and SIV then repeats the ciphertext.
        # Remembering the last sealing saves that work, and the receiver's decryption too.
        self._last_plaintext = b""
        self._last_label = -1
        self._last_ciphertext = b""

    def seal(self, numbers: Sequence[float], label: int) -> bytes:
        """Encrypt some numbers. Integers among them keep every digit."""
        if int in map(type, numbers):
            plaintext = _pack_with_integers(numbers)
        else:
            plaintext = struct.pack(f"<{len(numbers)}d", *numbers)
        if plaintext != self._last_plaintext or label != self._last_label:
            self._last_ciphertext = self._siv.encrypt(plaintext, [b"%d" % label])
            self._last_plaintext = plaintext
            self._last_label = label
        return self._last_ciphertext

    def open(self, ciphertext: bytes, label: int) -> tuple[float, ...]:
        """Give the numbers in a ciphertext, or fail unless it has this key and label."""
        if label == self._last_label and ciphertext == self._last_ciphertext:
            plaintext = self._last_plaintext
        else:
            try:
                plaintext = self._siv.decrypt(ciphertext, [b"%d" % label])
            except self._forgery_error:
                raise RunError(
                    "a sealed message fails authentication: it was altered, or the key is "
                    "another's."
                ) from None
        if len(plaintext) % _DOUBLE_BYTES:
            return _unpack_with_integers(plaintext)
        return struct.unpack(f"<{len(plaintext) // _DOUBLE_BYTES}d", plaintext)


def _pack_with_integers(numbers: Sequence[float]) -> bytes:
    """Write floats and integers of any size, each after its prefix, into bytes of odd length."""
    parts: list[bytes] = []
    for number in numbers:
        if isinstance(number, int):
            # Negating twice makes the division round up.
            blocks = max(-(-number.bit_length() // (8 * _BLOCK_BYTES)), 1)
            digits = number.to_bytes(_BLOCK_BYTES * blocks + _SIGN_BYTES, signed=True)
            parts += (blocks.to_bytes(_PREFIX_BYTES), digits)
        else:
            parts += (bytes(_PREFIX_BYTES), struct.pack("<d", number))
    return b"".join(parts) + b"\0"


def _unpack_with_integers(plaintext: bytes) -> tuple[float, ...]:
    """Read what ``_pack_with_integers`` wrote."""
    numbers: list[float] = []
    stream = io.BytesIO(plaintext[:-1])
    while prefix := stream.read(_PREFIX_BYTES):
        if blocks := int.from_bytes(prefix):
            digits = stream.read(_BLOCK_BYTES * blocks + _SIGN_BYTES)
            numbers.append(int.from_bytes(digits, signed=True))
        else:
            numbers += struct.unpack("<d", stream.read(_DOUBLE_BYTES))
    return tuple(numbers)
