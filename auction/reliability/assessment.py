"""A case's risk."""

from auction.errors import Fault, InputError
from auction.market.arrays import Floats
from auction.market.case import Case
from auction.reliability.convolution import Convolution
from auction.reliability.system import read_system


def marginal_factors(case: Case) -> Floats:
    """The MWh of expected unserved energy that one more MWh of load adds, in each step."""
    system = read_system(case)
    if any(unit.limited for unit in system.fleet):
        raise InputError(Fault("convolution cannot model storage", "Remove it."))
    return Convolution(system).hourly(system.fleet)(0.0).lolp
