"""`--report`: a result's page, written in the same step as the run's other files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from newsvendor_cli.cli.output import Output
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings
from newsvendor_cli.write.atomic import check_target


class Reported(Protocol):
    def to_html(self) -> str: ...


def check_report(output: Output) -> None:
    """Refuse a page that could not be written, before the work starts."""
    if path := output.settings["report"]:
        check_target(path, [output.config, *output.inputs])
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report {path} must end in .html, as in --report report.html.")


def report_file(settings: Settings, result: Reported) -> dict[Path, str]:
    return {settings["report"]: result.to_html()} if "report" in settings else {}


def write_with_report(output: Output, files: Mapping[Path, Any], result: Reported) -> None:
    """The `files` go in the folder `out`, if there is one, and the page where it was asked for."""
    page = report_file(output.settings, result)
    if folder := output.settings["out"]:
        output.write({**files, **{path.absolute(): text for path, text in page.items()}}, folder)
    else:
        output.write(page)
