"""Many EoS from a user's files, and the layouts in which other programs take ours. Private."""

from study.eos.ensembles._ensemble import Ensemble
from study.eos.ensembles._members import Reading
from study.eos.ensembles._read import Spread, read
from study.eos.ensembles._writers import Member, write_folder, write_groups

__all__ = ["Ensemble", "Member", "Reading", "Spread", "read", "write_folder", "write_groups"]
