"""The command line, which only parses and prints.

Each command imports its work inside its function, so that ``--help`` does not wait for numpy. A
command's docstring is its help text.
"""
