"""Shrinking a measured effect toward none."""


def credibility(statistic: float, degrees: int = 1) -> float:
    """The share of an effect to keep, given its chi-squared statistic: the part that noise does not explain."""
    return 1.0 - degrees / statistic if statistic > degrees else 0.0
