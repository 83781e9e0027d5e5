"""SHIM"""

from newsvendor_cli.commands.replicate import Replication as Replication
from newsvendor_cli.commands.replicate import replicate as replicate
