"""SHIM"""

from newsvendor_cli.core.terms import FIXED_COST_UNWEIGHED as FIXED_COST_UNWEIGHED
from newsvendor_cli.core.terms import FLOORS as FLOORS
from newsvendor_cli.core.terms import GOALS as GOALS
from newsvendor_cli.core.terms import HOW_TO_STATE_MONEY as HOW_TO_STATE_MONEY
from newsvendor_cli.core.terms import WAYS as WAYS
from newsvendor_cli.core.terms import terms_of as terms_of
