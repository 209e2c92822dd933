"""What a run leaves on disk, and how it is read back.

A *manifest* is a small JSON file that describes a folder. A *record* is the folder's tables of
messages, states and draws, which are stored in *parts* of some whole rounds each. A *view* is the
record of what one observer saw. Nothing here runs a protocol.
"""
