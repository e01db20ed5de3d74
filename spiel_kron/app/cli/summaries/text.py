"""Tables, names and numbers, as the terminal shows them."""

import math
from collections.abc import Callable, Sequence

# A smaller share would be printed as 0.0%.
_LEAST_SHARE_SHOWN = 0.0005
# A table of values has as many decimals as give the pot about this many digits.
_POT_DIGITS = 4


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lays rows out as a table, with the first column to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def printable(text: str) -> str:
    """Replaces unprintable characters with spaces, so that a name cannot move the cursor."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def capitalised(name: str) -> str:
    """Makes the first letter a capital. Unlike `str.capitalize`, it keeps OOP as OOP."""
    return name[:1].upper() + name[1:]


def percent(share: float) -> str:
    """Writes a share as a percent, or as a dash if it is next to nothing."""
    return f"{100 * share:.1f}%" if share >= _LEAST_SHARE_SHOWN else "-"


def chips_in(pot: float) -> Callable[[float], str]:
    """Returns a function that writes amounts with as many decimals as suit a pot."""
    decimals = max(0, _POT_DIGITS - math.ceil(math.log10(pot)))
    return lambda amount: f"{amount:z.{decimals}f}"
