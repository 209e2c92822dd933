"""Printing: results to standard output, and everything else to standard error."""

import csv
import json
import re
import sys
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from ..basics.columns import table_lines
from ..basics.layout import as_text
from ..basics.text import printable, spreadsheet_text

if TYPE_CHECKING:
    from ..basics.results import Presentable

_MOST_LABEL_LETTERS = 40
"""Enough to recognise a protocol, and far below any system's limit on a folder's name."""
_TABLE_COLUMNS = ("round", "sender", "receiver", "sent_at", "delivered_at", "value")
"""In a table of messages the value comes last, since it may be of any length."""
_MEASURED_MESSAGES = 2000
"""So many first messages set the columns' widths. They are read in a moment, whatever the log."""


def show(result: "Presentable", as_json: bool, *, succeeded: bool = True) -> None:
    """Print a result as text or as JSON, and exit with status 1 unless it ``succeeded``."""
    print(json.dumps(result.to_dict()) if as_json else as_text(result.sections()))
    if not succeeded:
        raise Exit(1)


def new_log_folder(label: object) -> Path:
    """Name a folder ``logs/<time>-<label>``. Of ``FILE.py:Class``, the label is the class."""
    name = re.sub(r"[^\w-]", "_", str(label).rpartition(":")[2])[:_MOST_LABEL_LETTERS]
    to_the_millisecond = f"{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3]
    return Path("logs") / f"{to_the_millisecond}-{name}"


def print_messages(rows: Iterable[dict[str, Any]], columns: tuple[str, ...], format: str) -> None:
    """Print a log's messages as jsonl, json, csv or a table, without holding them all at once."""
    if format == "jsonl":
        sys.stdout.writelines(f"{json.dumps(row)}\n" for row in rows)
    elif format == "json":
        print('{"rows": [', end="")
        separator = ""
        for row in rows:
            sys.stdout.write(f"{separator}\n{json.dumps(row)}")
            separator = ","
        print("]}")
    elif format == "csv":
        writer = csv.DictWriter(sys.stdout, (*columns, "ciphertext"), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            names = {end: spreadsheet_text(printable(row[end])) for end in ("sender", "receiver")}
            writer.writerow(row | names)
    else:
        lines = table_lines(_TABLE_COLUMNS, map(_message_cells, rows), _MEASURED_MESSAGES)
        sys.stdout.writelines(f"{line}\n" for line in lines)


def _message_cells(row: dict[str, Any]) -> list[str]:
    """Turn a message into short text for each of the table's columns. Integers stay whole."""
    words: list[str] = []
    if "ciphertext" in row:
        # The row has it in hexadecimal, with two digits to a byte.
        words.append(f"<{len(row['ciphertext']) // 2} bytes of ciphertext>")
    value: Any = row["value"]
    if value is not None:
        numbers: list[Any] = [value] if isinstance(value, float | int) else value
        for number in numbers:
            if number is None:
                words.append("nan")
            else:
                words.append(str(number) if type(number) is int else f"{number:.12g}")
    arrival = "lost" if row["delivered_at"] is None else f"{row['delivered_at']:.6g}"
    texts = row | {
        "value": " ".join(words),
        "sent_at": f"{row['sent_at']:.6g}",
        "delivered_at": arrival,
    }
    return [printable(str(texts[column])) for column in _TABLE_COLUMNS]
