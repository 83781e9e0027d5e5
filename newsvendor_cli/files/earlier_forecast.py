"""SHIM"""

from newsvendor_cli.read.previous import earlier_forecast as earlier_forecast
