"""SHIM"""

from newsvendor_cli.read.detect.vocabulary import DATED_ROLES as DATED_ROLES
from newsvendor_cli.read.detect.vocabulary import KEY_ROLES as KEY_ROLES
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES as PRODUCT_ROLES
from newsvendor_cli.read.detect.vocabulary import TIME_ROLES as TIME_ROLES
from newsvendor_cli.read.detect.vocabulary import UNITS_OF_TIME as UNITS_OF_TIME
from newsvendor_cli.read.detect.vocabulary import VOCABULARY as VOCABULARY
from newsvendor_cli.read.detect.vocabulary import Role as Role
from newsvendor_cli.read.detect.vocabulary import entry_in as entry_in
from newsvendor_cli.read.detect.vocabulary import entry_of as entry_of
from newsvendor_cli.read.detect.vocabulary import is_known as is_known
from newsvendor_cli.read.detect.vocabulary import patterns as patterns
from newsvendor_cli.read.detect.vocabulary import role as role
