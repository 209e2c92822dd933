"""The built-in protocols, one to a file.

``edgeveil protocols NAME`` prints a file's docstring as the protocol's rule. In those rules x is an
agent's state, y is what it sends, k is the round, L is the network's Laplacian and Δ is its largest
degree. Here and in the code, i is the agent and j is a neighbour.

Users subclass these, so their attributes and methods keep their names. A new helper should be a
function beside the class, where it cannot clash with a method of a subclass.
"""
