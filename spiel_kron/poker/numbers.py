"""Numbers as text, without loss in either direction."""

import math
import re
from decimal import Decimal

from spiel_kron.errors import InputError, quoted

_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
# Digits that are likelier to be one number than two. 33,75 and 1,2 and 50,3x are two.
_DECIMAL_COMMA = re.compile(
    r"""(?<![0-9.])(?:
        0,[0-9]++ | [0-9]++,0[0-9]*+ | 33,33 | 66,6[67]      # 0,75 and 12,05
        | [0-9]{2,}+,[0-9](?![xe])                           # 62,5
        | [0-9],(?:[0-9]{2}(?!e)|[0-9](?=[x%]))              # 1,25 and 2,5x
        | (?<![0-9],)[0-9],5(?!e|,[0-9])                     # 1,5, but not in 1,2,5
    )(?![0-9.])""",
    re.VERBOSE | re.IGNORECASE,
)


def refuse_decimal_comma(field: str, text: str) -> None:
    """Refuses a list, whose items commas may part, if one of its commas looks like a decimal's."""
    if found := _DECIMAL_COMMA.search(text):
        whole, part = found[0].split(",")
        raise InputError(
            f"{field}: {quoted(found[0])} may have a decimal comma. "
            f"Write {quoted(f'{whole}.{part}')} for one number, or {quoted(f'{whole}, {part}')} "
            "for two."
        )


def format_number(number: float) -> str:
    """Returns the shortest text that reads back as the same float, without a final `.0`."""
    return repr(float(number)).removesuffix(".0")


def format_percent(share: float) -> str:
    """Returns a share as a percent that `parse_share` reads back as the same float."""
    return f"{Decimal(repr(float(share))).scaleb(2):f}%"


def parse_share(text: str) -> float | None:
    """Reads `0.7` or `70%`, which give the very same float.

    Returns None unless the text is a finite number without a sign.
    """
    digits = text.removesuffix("%")
    if not _NUMBER.fullmatch(digits):
        return None
    share = float(digits) if digits == text else float(Decimal(digits).scaleb(-2))
    return share if math.isfinite(share) else None
