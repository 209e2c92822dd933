"""The options and the advice that several readers put into their messages.

Each is a ``Phrase``, so join it with ``+``: an f-string would lose its wording for Python.
"""

from ...basics.phrases import option, placeholder

EDGE_COLUMNS = option("edge_columns")
FIRST_TWO_COLUMNS_OPTION = option("edge_columns", "1,2")
WEIGHT_COLUMN = option("weight_column")
WEIGHTS_GIVEN = option("weights", "given")

HOW_TO_READ_EDGES = (
    "To read two columns as the ends of edges, name them, as in " + FIRST_TWO_COLUMNS_OPTION + "."
)
HOW_TO_READ_POSITIONS = (
    "For a table of positions, pass "
    + option("radius", placeholder("R"))
    + " to link the agents within R of each other."
)
HOW_TO_READ_LISTS = "For lists of neighbours, name the file *.adjlist."
