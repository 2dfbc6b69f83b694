"""What can be said of a result besides its value."""

from enum import IntFlag


class Status(IntFlag):
    """Flags, stored by the CF conventions. 0 is a plain result."""

    SEVERAL_PEAKS = 1  # M(P_c) has more than one maximum
    MAXIMUM_AT_TOP_DENSITY = 2  # M still rises where the EoS ends
    MASS_NOT_REACHED = 4  # at least one of the masses asked for
    NOT_CONVERGED = 8
    NOT_KEPT = 16  # not parametrized: the full EoS fails the mass cut
    DENSITIES_NOT_COVERED = 32  # not parametrized: the full EoS does not span the densities
    NO_VALID_EOS = 64  # a fit failed, or the parameters describe no matter
    ACAUSAL = 128  # a parametrization has c_s > c inside the heaviest star
    NO_STABLE_BRANCH = 256  # no star is stable, so there is no maximum mass


# Each of these counts as an infinite error.
FAILED = int(
    Status.NO_VALID_EOS
    | Status.NOT_CONVERGED
    | Status.DENSITIES_NOT_COVERED
    | Status.NO_STABLE_BRANCH
)


def names(status: int) -> list[str]:
    """Return the flags that are set, in lower case."""
    return [str(flag.name).lower() for flag in Status(int(status))]
