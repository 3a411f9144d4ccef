"""Fair shares of a fixed amount of work, so that a continent of storms costs little more than a country."""

import numpy as np

from riskmodels.columns import Floats, Ints

_GOLDEN = (np.sqrt(5) - 1) / 2


def fair_cap(counts: Ints | Floats, budget: float) -> float:
    """Return the largest cap on each count that keeps their sum within the budget; infinity if none is needed."""
    if counts.sum() <= budget:
        return np.inf
    ordered = np.sort(counts[counts > 0])
    smaller = np.cumsum(ordered) - ordered
    return float(((budget - smaller) / np.arange(len(ordered), 0, -1)).max())


def even_sample(group: Ints, cap: float) -> tuple[Ints, Floats]:
    """Pick about `cap` evenly spaced members of each larger group, and all of the others.

    Return the members picked, in their order, and how many each stands for.
    """
    counts = np.bincount(group)
    if counts.max(initial=0) <= cap:
        return np.arange(len(group)), np.ones(len(group))
    order = np.argsort(group.astype(np.min_scalar_type(len(counts))), kind="stable")
    sorted_group = group[order]
    share = np.minimum(1, cap / counts[sorted_group])
    rank = np.arange(len(group)) - (np.cumsum(counts) - counts)[sorted_group]
    # Each group starts at another phase, so that together they cover the whole span.
    progress = rank * share + (np.arange(len(counts)) * _GOLDEN % 1)[sorted_group]
    picked = np.sort(order[np.floor(progress + share) > np.floor(progress)])
    return picked, np.maximum(1, counts[group[picked]] / cap)
