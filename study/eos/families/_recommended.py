"""Five fitted polytropes, at the densities that meet the paper's goals on most populations."""

from study.eos.families._fitted_polytrope import FittedPolytrope


class Recommended(FittedPolytrope):
    name, title = "recommended", "Five polytropes at the recommended densities, fitted"
    own_densities = (1.0, 1.371, 1.791, 2.442, 3.696, 6.771)
    placed, fixed_count = False, 5


FAMILY = Recommended()
