"""Cells that a spreadsheet keeps as text. It would run `=USA`, and turn 01907, TRUE and SEPT2 into
a number, a boolean and a date. An apostrophe in front prevents that.
"""

import re

_CONVERTED = re.compile(
    r"true\s*$|false\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s./-]*\d",
    re.IGNORECASE,
)


def protect(text: str) -> str:
    return text if not text or (text[0].isalpha() and not _CONVERTED.match(text)) else "'" + text


def unprotect(cell: str) -> str:
    return cell.removeprefix("'")
