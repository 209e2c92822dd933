"""What a verdict rests on: a sentence for each assumption, under a key that stays the same."""

from ...agents.deployment import Deployment
from ...basics.arrays import Floats
from ...runtime.summary import setting_text

PASSIVE_OBSERVERS = {
    "passive_observers": (
        "Observers only listen. They know the network and the protocol, but cannot guess the seed."
    )
}
REAL_NUMBERS = {
    "real_numbers": (
        "The values have many digits. Votes, counts and rounded readings can leak through the low "
        "bits of the messages."
    )
}
RANGE_UNUSED = {
    "range_unused": (
        "Observers make no use of the run's length and default settings, which can reveal the "
        "values' range."
    )
}
WHOLE_NUMBERS = {
    "whole_numbers": (
        "The observer knows nothing of the values beforehand. The messages reveal only sums, bit "
        "for bit, but a sum can be telling: a unanimous one gives every vote."
    )
}
CONSTANTS_ARE_PUBLIC = {
    "constants_are_public": "Whatever the code reads from a constant, a global or a file is public."
}
IDEAL_ENCRYPTION = {"ideal_encryption": "Encryption cannot be broken."}
KNOWN_STRUCTURE = {
    "known_structure": (
        "The observer knows who talked to whom and when, and every random choice that steered the "
        "code."
    )
}
UPPER_BOUND = {
    "upper_bound": (
        "The worst case applies. The view is incomplete or the network changes, so the observer "
        "may learn less than is listed."
    )
}
FIRST_ORDER = {
    "first_order": (
        "Only small changes of the secrets matter. They multiply each other here, so the analysis "
        "is to first order."
    )
}
ROWS = {
    "rows": (
        "The numbers of rows are public, and only small changes of the rows matter. So the audit "
        "may miss what a rare 0/1 column gives away, or that two rows could be exchanged. X stands "
        "for an agent's features, and y for its response."
    )
}


def gaussian_values(deviations: Floats | None = None) -> dict[str, str]:
    """What the percentages of a verdict are measured against."""
    size = "" if deviations is None else f" with standard deviation {deviations.max():.4g}"
    return {
        "gaussian_values": (
            f"For the percentages, the values are independent and Gaussian{size}. They compare the "
            "observer's error with that of a guess made before the run."
        )
    }


def protocol_settings(deployment: Deployment) -> dict[str, str]:
    """The public settings, since the size of the noise decides how closely values are estimated."""
    secret = deployment.protocol.kind.secret
    settings = [
        f"{key}={setting_text(value)}"
        for key, value in deployment.settings.items()
        if key not in secret
    ]
    name = deployment.protocol.name
    sentence = f"The protocol is {name}, with {', '.join(settings)}."
    return {"settings": sentence if settings else f"The protocol is {name}."}
