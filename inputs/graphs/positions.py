"""Build a sensor network from a table of positions, by linking the agents within a radius.

Columns headed x, y and perhaps z are Cartesian, in the file's unit. Longitude and latitude are in
degrees, and their radius is in kilometres along the globe. Without such headings, the last two of
two or three columns are x and y, with a caution if they could as well be degrees.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.phrases import option
from ...basics.text import comma_list
from ..cautions import caution
from ..files.decimals import column_numbers
from ..files.names import repeated_names
from ..files.numerals import is_number
from ..files.problems import quoted
from ..files.table import (
    MAX_TITLE_ROWS,
    Table,
    column_label,
    column_labels,
    fold_heading,
    folded_heading,
    is_row_numbering,
    lacks_corner,
)
from .column_profiles import profile_column
from .listed_graph import ListedGraph, numbered_names
from .sampling import MAX_HEADINGS

_EARTH_RADIUS_KM = 6371.0088
"""The mean radius of the Earth, which is taken for a sphere."""

_MAX_DEGREES = (360, 90)
"""The largest longitude and latitude. Some files count longitude from 0 to 360."""

_MAX_COORDINATE = 1e100
"""A rough bound, far above any real position and far below 1e154, whose square would overflow."""

_RADIUS_SLACK = 1e-9
"""The radius is stretched by this share, so that agents at exactly that distance are linked.

On a grid of step 0.1, rounding would otherwise lose some neighbours. The size is a rough choice,
well above the rounding of a float and well below the precision of any measured position.
"""

_MIN_NUMBERED_ROWS = 3
"""Fewer rows could start with 0, 1 by chance, as the first column of a matrix often does."""

_POSITION_WORD = r"(?:pos|position|loc|location|coord|coords|coordinate|utm|gps)?"
_UNIT = r"(?:m|km|cm|mm|ft|deg|degrees)?"
_AXIS_HEADINGS = {
    axis: re.compile(f"{_POSITION_WORD}(?:{words}){_POSITION_WORD}{_UNIT}")
    for axis, words in {
        "x": "x|east|easting",
        "y": "y|north|northing",
        "z": "z",
        "lon": "lon|lng|long|longitude",
        "lat": "lat|latitude",
    }.items()
}
"""Headings such as ``x``, ``pos_x`` or ``X coord (km)``, without their case and punctuation."""
_NAME_HEADING = re.compile("id$|name|node|agent")


class CoordinateColumns(NamedTuple):
    """The columns of x, y and perhaps z, or ``on_globe`` those of longitude and latitude."""

    axes: list[int]
    on_globe: bool


def find_coordinate_columns(header: Sequence[str]) -> CoordinateColumns | None:
    """Find the first column for each axis by its heading. x and y win over degrees."""
    column_by_axis: dict[str, int] = {}
    for column, heading in enumerate(map(fold_heading, header[:MAX_HEADINGS])):
        for axis, pattern in _AXIS_HEADINGS.items():
            if pattern.fullmatch(heading):
                column_by_axis.setdefault(axis, column)
    if "x" in column_by_axis and "y" in column_by_axis:
        axes = [column_by_axis[axis] for axis in "xyz" if axis in column_by_axis]
        return CoordinateColumns(axes, on_globe=False)
    if "lon" in column_by_axis and "lat" in column_by_axis:
        return CoordinateColumns([column_by_axis["lon"], column_by_axis["lat"]], on_globe=True)
    return None


def _find_coordinate_header_row(table: Table) -> int | None:
    """Give the first row near the top that has headings of coordinates, and rows below it."""
    rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    return next((row for row in rows if find_coordinate_columns(table.row(row))), None)


def has_coordinate_header(table: Table) -> bool:
    """Tell whether a sheet has headings such as x and y."""
    return _find_coordinate_header_row(table) is not None


def is_numbered_positions(table: Table) -> bool:
    """Recognise ``id,x,y / 0,0,0 / 1,1,0 / 2,0,1``, whose shape is that of a labelled matrix."""
    header_row = _find_coordinate_header_row(table)
    # An empty first heading is the corner of a matrix, whose agents may be named x and y.
    if header_row is None or not table.row(header_row)[0]:
        return False
    body = table.below(header_row + 1)
    return len(body) >= _MIN_NUMBERED_ROWS and is_row_numbering(body, column=0)


def positions_graph(table: Table, radius: float, name_column: str | None) -> ListedGraph:
    """Link every two agents that are at most ``radius`` apart. Each row is one agent."""
    table.check_width()
    header, body = _split_header(table)
    notes = list(body.notes)
    headed_columns = find_coordinate_columns(header)
    axes, on_globe = headed_columns or _assume_last_two(body)
    name_index = _choose_name_column(body, header, axes, name_column, notes)
    names = _read_names(body, name_index)
    points = np.column_stack([column_numbers(body, axis, [name_index], notes) for axis in axes])
    limits = _MAX_DEGREES if on_globe else _MAX_COORDINATE
    # A missing coordinate is NaN, which fails this comparison too.
    is_valid = (np.abs(points) <= limits).all(axis=1)
    if len(bad_rows := np.flatnonzero(~is_valid)):
        raise InputError(
            f"the position on {body.where(int(bad_rows[0]))} is missing, out of range or no "
            "number. Correct it, or remove the agent."
        )
    if not headed_columns:
        notes += _assumed_axes_cautions(header, body, axes, points)
    unit = " km" if on_globe else ""
    notes.append(
        f"linked agents at most {radius:g}{unit} apart, by columns {column_labels(header, axes)}"
    )
    pairs = _pairs_on_globe(points, radius) if on_globe else _pairs_within(points, radius)
    return ListedGraph(
        names,
        pairs[:, 0],
        pairs[:, 1],
        one_way=False,
        notes=notes,
        positions=points[:, :2],
        mirrored=True,
    )


def _split_header(table: Table) -> tuple[list[str], Table]:
    """Give the header, which may be empty, and the rows of agents.

    The header is the row that names coordinates, or else a first row without numbers, or else a
    comment such as ``# id x y``.
    """
    header_row = _find_coordinate_header_row(table)
    if header_row is None and len(table) > 1 and not any(map(is_number, table.row(0))):
        header_row = 0
    if header_row is None:
        comment = table.commented_header()
        header = comment if find_coordinate_columns(comment) else []
        return header, table
    header = table.row(header_row)
    body = table.below_titles(header_row).below(1)
    if lacks_corner(header, body):
        header = ["", *header]
    if body.delimiter and body.width > len(header):
        raise InputError(
            f"{body.where(int(body.widths.argmax()))} has more cells than the header. Give every "
            "column a heading, and put quotes around cells that hold the separator."
        )
    return header, body


def _assume_last_two(body: Table) -> CoordinateColumns:
    """Take rows without known headings for ``x y`` or ``name x y``, and refuse wider ones."""
    if body.width not in (2, 3):
        raise InputError(
            "it is unclear which columns hold the positions. Head them x and y (and z), or "
            "latitude and longitude."
        )
    return CoordinateColumns([body.width - 2, body.width - 1], on_globe=False)


def _assumed_axes_cautions(
    header: list[str], body: Table, axes: list[int], points: Floats
) -> list[str]:
    """Warn if columns that no heading calls x and y may be something else.

    Nothing but a heading tells degrees from metres, so any numbers in their range are doubted.
    """
    assumption = f"took columns {column_labels(header, axes)} for x and y"
    if axes[0] and profile_column(body, header, 0).content == "fractions":
        return [
            caution(
                f"{assumption}, though column 1 may be a coordinate too; head the columns x, y "
                "and z, or latitude and longitude"
            )
        ]
    larger_first = np.sort(np.abs(points).max(axis=0))[::-1]
    if (larger_first <= _MAX_DEGREES).all():
        return [
            caution(
                f"{assumption} on a plane, with the radius in their unit, though they could be "
                "degrees; in a CSV file, head them latitude and longitude for a radius in km, or "
                "x and y if they are no degrees"
            )
        ]
    return [caution(f"{assumption}; head them x and y if they are")] if header else []


def _choose_name_column(
    body: Table, header: list[str], axes: list[int], requested_heading: str | None, notes: list[str]
) -> int | None:
    """Give the column that names the agents: the user's, or else the first of distinct names.

    The user's heading may be meant for the file of values, so it need not occur here.
    """
    candidates: list[int] = []
    if requested_heading:
        requested = fold_heading(requested_heading)
        candidates = [
            index for index, heading in enumerate(header) if fold_heading(heading) == requested
        ]
    preface = ""
    if requested_heading and not candidates:
        preface = f"no column of the positions is headed {quoted(requested_heading)}; "
    candidates = candidates or _possible_name_columns(body, header, axes)
    if not candidates:
        note = f"{preface}the positions have no names, so agents are numbered from 0"
        # A misspelt heading may have been meant for a column that does not look like names.
        notes.append(caution(note) if preface and body.width > len(axes) else note)
        return None
    distinct = [column for column in candidates if len(np.unique(body.column(column))) == len(body)]
    column = (distinct or candidates)[0]
    note = f"{preface}agents are named by column {column_label(header, column)}"
    if len(distinct) > 1:
        note = caution(f"{note}; " + option("name_column") + " takes another heading")
    notes.append(note)
    return column


def _possible_name_columns(body: Table, header: list[str], axes: list[int]) -> list[int]:
    """List the columns that stand before the coordinates, are headed as names, or hold text.

    So in ``x,y,temperature`` the temperatures name nobody, although they may all differ.
    """
    columns = [column for column in body.filled_columns() if column not in axes]
    if header[:1] == [""] and len(columns) > 1:
        # A data frame's unheaded row numbers give way to any other column.
        columns = columns[1:]
    return [
        column
        for column in columns
        if column < min(axes)
        or _NAME_HEADING.search(folded_heading(header, column))
        or not is_number(body.words[int(body.column(column)[0])])
    ]


def _read_names(body: Table, column: int | None) -> list[str]:
    """Give one distinct name for each row. Without a column, the rows are numbered from 0."""
    if column is None:
        return numbered_names(len(body), first=0)
    names = body.spelled(body.column(column))
    if "" in names:
        raise InputError(f"{body.where(names.index(''))} names no agent. Name one, or remove it.")
    if clashes := repeated_names(names):
        raise InputError(f"agent {comma_list(clashes)} has several positions. Keep one for each.")
    return names


def _pairs_on_globe(degrees: Floats, radius_km: float) -> Ints:
    """Give the pairs within a distance along the globe, from rows of longitude and latitude.

    A longer arc has a longer chord, so it is enough to compare straight distances between points
    on the unit sphere with the chord of the radius.
    """
    lon, lat = np.radians(degrees).T
    points = np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    angle = min(radius_km / _EARTH_RADIUS_KM, np.pi)
    return _pairs_within(points, float(2 * np.sin(angle / 2)))


def _pairs_within(points: Floats, radius: float) -> Ints:
    """Give a row of two indices for each pair of points that are at most ``radius`` apart."""
    from scipy import spatial

    tree = cast(Any, spatial).KDTree(points)
    reach = radius * (1 + _RADIUS_SLACK)
    # Counting first refuses too large a radius before its pairs fill the memory.
    link_count = int(tree.count_neighbors(tree, reach)) - len(points)
    check_size("it", len(points), link_count)
    return tree.query_pairs(reach, output_type="ndarray")
