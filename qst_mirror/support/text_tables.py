"""Tables of text, for a terminal or for a page. In a page, all text is escaped."""

import html
from collections.abc import Mapping, Sequence

_LEFT = 'style="text-align: left"'


def text_grid(rows: Sequence[Sequence[str]]) -> str:
    """Rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_grid(rows: Sequence[Sequence[str]]) -> str:
    """Rows under a first row of headings."""
    return _table(
        [[_cell("td" if k else "th", text) for text in row] for k, row in enumerate(rows)]
    )


def html_facts(facts: Mapping[str, str]) -> str:
    """Names beside their values."""
    return _table([[_cell("th", name), _cell("td", value)] for name, value in facts.items()])


def html_paragraph(text: str) -> str:
    """A paragraph, or nothing for no text."""
    return text and f"<p>{html.escape(text)}</p>"


def _cell(tag: str, text: str) -> str:
    return f"<{tag} {_LEFT}>{html.escape(text)}</{tag}>"


def _table(rows: list[list[str]]) -> str:
    return "<table>" + "".join(f"<tr>{''.join(row)}</tr>" for row in rows) + "</table>"


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a cell for a formula."""
    return "'" * (text.lstrip()[:1] in (*"=+-@",) or text[:1] in (*"\t\r",)) + text


def counted(number: float, noun: str) -> str:
    """A number with its noun."""
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"
