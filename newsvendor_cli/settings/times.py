"""Moved."""

from newsvendor_cli.settings.kinds import MOST_PERIODS as MOST_PERIODS
from newsvendor_cli.settings.kinds import WEEKDAYS as WEEKDAYS
from newsvendor_cli.settings.kinds import Day as Day
from newsvendor_cli.settings.kinds import Duration as Duration
from newsvendor_cli.settings.kinds import Spans as Spans
from newsvendor_cli.settings.kinds import Weekdays as Weekdays
