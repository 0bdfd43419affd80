"""Cases from the files that NESO publishes."""

from rulesets.gb.importing.demand import NESO_DEMAND
from rulesets.gb.importing.results import GB_RESULTS

IMPORTERS = (GB_RESULTS, NESO_DEMAND)
