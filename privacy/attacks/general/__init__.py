"""The attack on any protocol: the audit's filter, fed with a real view.

``reconstruction.py`` explains the method, and calls the other modules in turn.
"""
