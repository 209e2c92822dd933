"""The protocol interface, the built-in protocols, and the agents that wrap a protocol's code.

``protocol.py`` is what an author subclasses, and ``draws.py`` gives it random numbers.
``catalogue.py`` finds the protocol that a user names, ``deployment.py`` puts it on a network, and
``factory.py`` makes an ``Agent`` for each node. Nothing here moves a message: engines do that.
"""
