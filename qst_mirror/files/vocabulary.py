"""The words and spellings by which columns, labels and outcomes are known."""

import re

from ..data.photons import POLARIZATIONS

#: Column names by role, without case, spaces or punctuation. Earlier names win.
SYNONYMS = {
    "basis": "basis bases setting settings measurementbasis measbasis measurementsetting "
    "basislabel paulibasis pauli paulis paulistring paulilabel observable operator projector "
    "projection polarization polarisation measurement meas label axis axes",
    "outcome": "outcome outcomes bitstring bitstrings bits bit measurementoutcome result results "
    "output readout state key",
    "count": "count counts coincidences coincidence numcounts ncounts occurrences frequency freq "
    "hits events tally clicks n number shots value",
    "input": "input inputs inputstate inputlabel preparation prep prepared preparedstate prepstate "
    "preplabel initial initialstate",
    "exposure": "exposure integrationtime integrationtimes duration durations time times seconds",
    "expectation": "rawexpectation expectation expectationvalue expval mean",
    "shots": "shots totalcounts numshots nshots total count counts n",
}
#: A number in which one mark may be a decimal one or may group thousands.
ONE_GROUP = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
OUTCOME_LITERAL = re.compile(r"0x[0-9a-f]{1,16}|0b[01]{1,64}", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})")
OUTCOME_DIGITS = re.compile(r"([0-9]{1,64})(?:[.,]0+)?")


def plain_name(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", cell.lower())


def clean(cell: str) -> str:
    """A cell without the quotes, or Excel's ="...", that kept it from being read as a number."""
    return cell.strip().removeprefix("=").strip("'\"\u201c\u201d` ")


def is_pauli_label(text: str) -> bool:
    """Whether the text is a setting such as "XZ"."""
    return bool(text.strip()) and not text.strip("XYZxyz ")


def is_polarization(label: str) -> bool:
    """Whether the text is a projector such as "HD"."""
    return bool(label) and not label.upper().strip(POLARIZATIONS)


def looks_like_outcome(cell: str) -> bool:
    """Whether a cell could name an outcome."""
    text = bare_outcome(cell)
    return bool(OUTCOME_LITERAL.fullmatch(text) or OUTCOME_DIGITS.fullmatch(text))


def bare_outcome(cell: str) -> str:
    """An outcome without a ket's brackets, spaces, or a spreadsheet's scientific notation."""
    text = cell.strip("|>\u27e9").replace(" ", "")
    if match := _SCIENTIFIC.fullmatch(text):
        decimals, exponent = match[2] or "", int(match[3])
        # A spreadsheet shows 101 as 1.01E+02, but also 1011 as 1.01E+03, which has lost a bit.
        if exponent <= max(len(decimals), 2) and not decimals[exponent:].strip("0"):
            return match[1] + decimals[:exponent].ljust(exponent, "0")
    return text


def with_plain_decimal(number: str) -> str:
    """A number as a program wrote it, in a form in which its point cannot be taken for grouping."""
    return number + "0" if ONE_GROUP.fullmatch(number) else number
