"""SHIM"""

from newsvendor_cli.core.demand.counts import log_negative_binomial as log_negative_binomial
from newsvendor_cli.core.demand.counts import log_poisson as log_poisson
from newsvendor_cli.core.demand.counts import log_poisson_tail as log_poisson_tail
from newsvendor_cli.core.demand.counts import stirling_error as stirling_error
