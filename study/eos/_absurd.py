"""Stars that no neutron-star matter gives, which are a sign of a table that was misread."""


def absurdity(max_mass: float, reading: str) -> list[str]:
    """Return a warning if no neutron-star matter has such stars. Published EoS span 1.3 to 3.3."""
    if not (max_mass < 1.2 or max_mass > 4.2):
        return []
    how = reading.split(";")[0] or "`eos-study solve` shows it"
    return [
        f"M_max is {max_mass:.3g} M☉, which no neutron-star matter gives. Check the reading "
        f"({how}), and correct it with --columns and --units."
    ]
