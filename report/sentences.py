"""Fit a message into a place on a page or in a table."""

from ..network.observers import Observer
from ..privacy.results.phrasing import name_observers


def introduce(observer: Observer) -> str:
    """Say who an observer is, and add its name unless those words already hold it."""
    who = name_observers([observer])
    return who if observer.name in who.split() else f"{who} ({observer.name})"


def as_sentence(text: str) -> str:
    """Give the text a capital letter and a full stop."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def first_sentence(message: str) -> str:
    """Shorten a message for a table's cell. Our errors give the cause first, and then a remedy."""
    return message.partition(". ")[0]
