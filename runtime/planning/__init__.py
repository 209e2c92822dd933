"""From what the user said to a plan that an engine can carry out.

``scenario`` reads the keys. ``network_setup`` and ``agent_values`` load what those name,
``compatibility`` refuses what cannot work, and ``plan`` puts it all together. ``forecast`` then
predicts the cost and chooses an engine.
"""
