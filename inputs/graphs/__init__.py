"""Read networks from files, from recipes such as ``ring:10``, and from Python objects.

``source.load_topology`` is the way in. For a file, ``graph_file`` picks the reader, the reader
gives a ``ListedGraph``, and that becomes a ``Topology``.

Most files do not say what they are, so the readers guess. A wrong network gives a wrong verdict on
privacy, so no guess is silent. A fixed rule leaves a *note*, a guess that could be wrong leaves a
*caution* (a note that is also raised as a warning), and a file with two good readings is refused.
A function that takes ``notes`` appends to that list.

An *edge* is what the source lists, from its *tail* to its *head*; those are its two *ends*. A
*link* is one direction in the finished topology, so an undirected edge gives two links. A
``weight_request`` of None means that the user did not ask for weights.

In the examples of files, `` / `` ends a line.
"""
