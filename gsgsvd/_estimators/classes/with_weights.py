"""The parameter that every estimator has last."""

from dataclasses import dataclass


@dataclass(eq=False, repr=False, kw_only=True)
class WithWeights:
    """What `sample_weight` means. As the first base of a class, it ends that one's signature."""

    weight_type: str = "auto"
