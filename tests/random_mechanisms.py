"""Measured ε against exact ε, on random Gaussian cases. ``python tests/random_mechanisms.py COUNT``

The measured bound may pass the exact figure in 5% of the cases at most.
"""

import sys

import numpy as np
from scipy import stats

import edgeveil


def exceeds(seed, count=2000):
    random = np.random.default_rng(seed)
    sigma = float(random.choice([0.5, 1, 3, 30]))
    protocol, key = [("muffliato", "sigma"), ("gopa", "sigma_eta")][seed % 2]
    verdict = edgeveil.audit(
        str(random.choice(["path:3", "ring:4", "star:4"])),
        protocol=protocol,
        settings={key: sigma},
        **[{"curious": 1}, {"tap": "all"}][seed // 2 % 2],
        # A large δ leaves the bound the least slack.
        delta=float(random.choice([1e-5, 0.01, 0.2])),
        horizon=4,
        measure=True,
        count=count,
        seed=seed,
    )
    bounds = verdict.measured.epsilon_at_least
    return any(bounds[name] > epsilon for name, epsilon in verdict.epsilon.items())


if __name__ == "__main__":
    cases = int(sys.argv[1])
    over = sum(map(exceeds, range(cases)))
    print(f"the measured ε passes the exact one in {over} of {cases:,} cases")
    sys.exit(int(over > stats.binom.ppf(0.99, cases, 0.05)))
