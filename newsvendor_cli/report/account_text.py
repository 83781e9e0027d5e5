"""The account of what was read beside the sales, in sentences."""

from newsvendor_cli.errors import counted, flag, quoted
from newsvendor_cli.report.text import amount, units
from newsvendor_cli.sales.account import Account, Adjustment, FileAccount, Origin, Tally, Total

_MOST_NAMES = 8
_PHRASES = {
    "reserved": "less {units} not free to sell by {columns}",
    "expired": "less {units} expired by {columns}",
    "held": "less {units} held by {columns}",
    "received": "less {units} under {columns}",
    "closed": "less {units} not open by {columns}",
    "discount": "less the discount under {columns}",
    "dated": "dated by {columns}",
    "added": "added up over {columns}",
    "packs": "converted from packs by {columns}",
    "days": "rounded to whole periods",
    "status": "or by {columns}",
}


def account_lines(account: Account) -> list[str]:
    """Say which columns gave the stock, the open orders and the cost, and which were not used."""
    origins: dict[str, list[Origin]] = {}
    for origin in account.origins:
        setting = "on_order" if origin.setting.startswith("due_") else origin.setting
        origins.setdefault(setting, []).append(origin)
    stock, orders, cost = (origins.pop(key, []) for key in ("initial_stock", "on_order", "cost"))
    keys = ("discontinued", "blocked") if account.never_ordered else ()
    off = [origin for key in keys for origin in origins.pop(key, [])]

    lines = [_file_line(file) for file in account.files]
    if account.stock is not None:
        lines.append(_stock_line(account.stock, stock, account.items))
        late = f" Overdue: {counted(account.overdue, 'item')}." if account.overdue else ""
        lines.append(_orders_line(account.open_orders, orders) + late)
        lines += [_tally_line(file, each) for file in account.files for each in file.tallies]
    if cost:
        worth = f" The stock is worth {amount(account.cost.amount)}." if stock else ""
        lines.append(f"Cost: for {counted(account.cost.items, 'item')}, {_from(cost)}.{worth}")
    if account.never_ordered:
        lines.append(f"Never ordered: {counted(account.never_ordered, 'item')}, {_from(off)}.")
    return lines + _other_lines([origin for found in origins.values() for origin in found])


def _other_lines(origins: list[Origin]) -> list[str]:
    """Name the columns of the other settings, with a line for each file."""
    by_file: dict[str, list[str]] = {}
    for origin in filter(lambda each: each.columns, origins):
        text = origin.setting
        if origin.columns != (origin.setting,):
            text = f"{_names(origin.columns)} as {text}"
        if origin.adjustments:
            text += f" ({', '.join(map(_phrase, origin.adjustments))})"
        by_file.setdefault(origin.source, []).append(text)
    return [f"Also from {source}: {'; '.join(texts)}." for source, texts in by_file.items()]


def _file_line(file: FileAccount) -> str:
    read = f"Read {file.source}" + (f" as {file.system}" if file.system else "")
    parts = [read + (f": {file.about} {_names(file.key, ' + ')}" if file.key else "")]
    if file.drivers:
        parts[0] += f"{';' if file.key else ':'} drivers {_names(file.drivers)}"
    if file.skipped:
        parts.append(f"Skipped: {', '.join(file.skipped)}")
    if file.might_matter:
        parts.append(f"Not used, but may matter: {_names(file.might_matter)}")
    if file.unused:
        parts.append(f"{'Also not' if file.might_matter else 'Not'} used: {_names(file.unused)}")
    return ". ".join(parts) + "."


def _stock_line(total: Total, origins: list[Origin], items: int) -> str:
    if not origins:
        if total.otherwise:
            return f"Stock: {_each(total.otherwise, 'initial_stock')}."
        return "Stock: none was given, so every shelf is taken as empty."
    line = f"Stock: {_sum(total)}, {_from(origins)}."
    if total.items == items:
        return line
    rest = _each(total.otherwise, "initial_stock") if total.otherwise else "taken as empty"
    return f"{line} With no figure: {counted(items - total.items, 'item')}, {rest}."


def _orders_line(total: Total, origins: list[Origin]) -> str:
    rest = _each(total.otherwise, "on_order") if total.otherwise else ""
    if not origins:
        return f"Open orders: {rest or 'none were given'}."
    line = f"Open orders: {_sum(total)}, {_from(origins)}."
    return f"{line} With no figure: {rest}." if rest else line


def _tally_line(file: FileAccount, tally: Tally) -> str:
    what = "stock" if tally.setting == "initial_stock" else "open orders"
    each = ", ".join(f"{units(total)} under {quoted(text, 40)}" for text, total in tally.units)
    return f"The {what} by {quoted(tally.column, 40)} in {file.source}: {each}."


def _sum(total: Total) -> str:
    return f"{counted(total.amount, 'unit')} of {counted(total.items, 'item')}"


def _each(value: float, setting: str) -> str:
    return f"{units(value)} for each item, from {flag(setting)}"


def _from(origins: list[Origin]) -> str:
    """Name the columns of each file, with what was done to them."""
    parts = []
    for source in dict.fromkeys(origin.source for origin in origins):
        own = [origin for origin in origins if origin.source == source]
        done = [step for origin in own for step in origin.adjustments]
        columns = [name for origin in own for name in origin.columns]
        columns += [name for step in done if step.reason == "status" for name in step.columns]
        names = _names(tuple(dict.fromkeys(columns)))
        steps = [_phrase(step) for step in done if step.reason != "status"]
        parts.append(", ".join([f"{names} in {source}", *steps]))
    return "from " + ", and from ".join(parts)


def _phrase(step: Adjustment) -> str:
    return _PHRASES[step.reason].format(units=units(step.units), columns=_names(step.columns))


def _names(names: tuple[str, ...], joint: str = ", ") -> str:
    shown = joint.join(quoted(name, 40) for name in names[:_MOST_NAMES])
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES:,} more"
