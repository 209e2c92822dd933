"""Fit a message into a place on a page or in a table."""


def as_sentence(text: str) -> str:
    """Give the text a capital letter and a full stop."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def first_sentence(message: str) -> str:
    """Shorten a message for a table's cell. Our errors give the cause first, and then a remedy."""
    return message.partition(". ")[0]
