"""Share independent jobs out among this machine's cores.

``pool`` starts and feeds the worker processes, ``worker`` is what each of them runs, and ``parcel``
packs the function that they are to call.
"""
