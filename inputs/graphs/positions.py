"""A sensor network from a table of positions: agents within a radius of each other are linked."""

import re
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.text import comma_list
from ..cautions import caution
from ..files.decimals import column_numbers
from ..files.names import repeated
from ..files.numerals import is_number
from ..files.table import (
    MAX_TITLE_ROWS,
    Table,
    column_label,
    column_labels,
    counts_rows,
    folded,
    lacks_corner,
)
from .listed_graph import ListedGraph, numbered

_EARTH_RADIUS_KM = 6371.0088
_AROUND = r"(?:pos|position|loc|location|coord|coords|coordinate|utm|gps)?"
_UNIT = r"(?:m|km|cm|mm|ft|deg|degrees)?"
_AXES = {
    axis: re.compile(f"{_AROUND}(?:{words}){_AROUND}{_UNIT}")
    for axis, words in {
        "x": "x|east|easting",
        "y": "y|north|northing",
        "z": "z",
        "lon": "lon|lng|long|longitude",
        "lat": "lat|latitude",
    }.items()
}


def coordinate_columns(header: Sequence[str]) -> tuple[list[int], bool]:
    """The columns headed as coordinates, and whether they are longitude and latitude."""
    found = {
        axis: place
        for place, heading in reversed(list(enumerate(header[:200])))
        for axis, pattern in _AXES.items()
        if pattern.fullmatch(folded(heading))
    }
    if "x" in found and "y" in found:
        return [found[axis] for axis in "xyz" if axis in found], False
    return ([found["lon"], found["lat"]], True) if {"lon", "lat"} <= set(found) else ([], False)


def header_row(table: Table) -> int | None:
    rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    return next((row for row in rows if coordinate_columns(table.row(row))[0]), None)


def lists_positions(table: Table) -> bool:
    """Numbered rows of coordinates are no matrix, though they may be as many as the columns."""
    row = header_row(table)
    if row is None or not table.row(row)[0] or len(table) <= row + 3:
        return False
    return counts_rows(table.below(row + 1), 0)


def positions_graph(table: Table, radius: float, name_column: str | None) -> ListedGraph:
    table.check_width()
    header, body = _split(table)
    notes = list(body.notes)
    axes, spherical = coordinate_columns(header)
    if not axes:
        if body.width not in (2, 3):
            raise InputError(
                "it is unclear which columns hold the positions. Head them x and y (and z), or "
                "latitude and longitude."
            )
        axes = [body.width - 2, body.width - 1]
        if header:
            notes.append(caution(f"took columns {column_labels(header, axes)} for x and y"))
    names, key = _names(body, header, axes, name_column, notes)
    points = np.column_stack([column_numbers(body, axis, [key], notes) for axis in axes])
    limits = (360, 90) if spherical else 1e100
    if len(bad := np.flatnonzero(~(np.abs(points) <= limits).all(axis=1))):
        raise InputError(
            f"the position on {body.where(int(bad[0]))} is missing, out of range or no number. "
            "Correct it, or remove the agent."
        )
    notes.append(
        f"linked agents at most {radius:g}{' km' * spherical} apart, "
        f"by columns {column_labels(header, axes)}"
    )
    pairs = _pairs(*_on_globe(points, radius)) if spherical else _pairs(points, radius)
    return ListedGraph(names, pairs[:, 0], pairs[:, 1], False, notes, points[:, :2], mirrored=True)


def _split(table: Table) -> tuple[list[str], Table]:
    row = header_row(table)
    if row is None and len(table) > 1 and not any(map(is_number, table.row(0))):
        row = 0
    if row is None:
        header = table.commented_header()
        return header if coordinate_columns(header)[0] else [], table
    header, body = table.row(row), table.below_titles(row).below(1)
    header = ["", *header] if lacks_corner(header, body) else header
    if body.delimiter and body.width > len(header):
        raise InputError(
            f"{body.where(int(body.widths.argmax()))} has more cells than the header. Give every "
            "column a heading, and put quotes around cells that hold the separator."
        )
    return header, body


def _names(
    body: Table, header: list[str], axes: list[int], wanted: str | None, notes: list[str]
) -> tuple[list[str], int | None]:
    others = [column for column in body.filled_columns() if column not in axes]
    asked = [
        at for at, heading in enumerate(header) if wanted and folded(heading) == folded(wanted)
    ]
    if header[:1] == [""] and others[1:]:
        others = others[1:]
    # A column after the coordinates is a reading, unless it is text or is headed as names.
    others = asked or [
        column
        for column in others
        if column < min(axes)
        or re.search("id$|name|node|agent", folded("".join(header[column : column + 1])))
        or not is_number(body.words[int(body.column(column)[0])])
    ]
    if not others:
        notes.append("the positions have no names, so agents are numbered from 0")
        return numbered(len(body), 0), None
    distinct = [column for column in others if len(np.unique(body.column(column))) == len(body)]
    key = (distinct or others)[0]
    names = body.spelled(body.column(key))
    if "" in names:
        raise InputError(f"{body.where(names.index(''))} names no agent. Name one, or remove it.")
    if clashes := repeated(names):
        raise InputError(f"agent {comma_list(clashes)} has several positions. Keep one for each.")
    note = f"agents are named by column {column_label(header, key)}"
    notes.append(caution(f"{note}; --name-column takes another heading") if distinct[1:] else note)
    return names, key


def _on_globe(degrees: Floats, radius_km: float) -> tuple[Floats, float]:
    """Points on the unit sphere, and the chord that spans the radius."""
    lon, lat = np.radians(degrees).T
    points = np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    return points, float(2 * np.sin(min(radius_km / _EARTH_RADIUS_KM, np.pi) / 2))


def _pairs(points: Floats, radius: float) -> Any:
    from scipy import spatial

    # On a grid of step 0.1, rounding would otherwise lose some neighbours at exactly the radius.
    tree, reach = cast(Any, spatial).KDTree(points), radius * (1 + 1e-9)
    check_size("it", len(points), int(tree.count_neighbors(tree, reach)) - len(points))
    return tree.query_pairs(reach, output_type="ndarray")
