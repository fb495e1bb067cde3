"""The report's words for the names in this study's results."""

from macrozoo.language import say


def components() -> dict[str, str]:
    """Name the three shares."""
    return {"national": say("National share"), "group": say("Group share"), "local": say("Local share")}


def source(method: str) -> str:
    """Say, in a sentence, whether some shares are those of the `"estimate"` or of the `"posterior"`."""
    if method == "estimate":
        return say("The shares are those of the paper's estimator.")
    return say("The shares are those of the Bayesian fit.")


def notes() -> dict[str, str]:
    """Spell out each entry of the column `note` of `component_shares`."""
    return {
        "one unit: read group + local": say("One unit only: add the group and local shares"),
        "several modes: may depend on the seed": say("Several solutions: may depend on the seed"),
        "small group: group share biased upward": say("Small group: its share is overstated"),
        "small group: weakly identified": say("Small group: the shares are hard to tell apart"),
    }
