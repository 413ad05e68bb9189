"""The words and spellings by which columns, labels and outcomes are known."""

import datetime
import re
import unicodedata
import zlib
from collections.abc import Iterable
from functools import lru_cache

from ..data.photons import POLARIZATIONS

_NAMES = {
    "basis": "basis bases setting settings measurementbasis measbasis measurementsetting "
    "basislabel paulibasis pauli paulis paulistring paulilabel observable operator projector "
    "projection polarization polarisation measurement meas label labels axis axes",
    "outcome": "outcome outcomes bitstring bitstrings bits bit measurementoutcome result results "
    "output readout state key",
    "count": "count counts coincidences coincidence numcounts ncounts occurrences frequency freq "
    "hits events tally clicks n number shots value",
    "probability": "probability probabilities prob probs percent percentage fraction population",
    "input": "input inputs inputstate inputlabel preparation prep prepared preparedstate prepstate "
    "preplabel initial initialstate",
    "exposure": "exposure exposuretime integrationtime integrationtimes acquisitiontime acqtime "
    "countingtime counttime measurementtime gatetime dwelltime duration durations time times "
    "seconds measurementinterval",
    "expectation": "rawexpectation expectation expectationvalue expval mean",
    "shots": "shots totalcounts numshots nshots total count counts n",
    "remark": "note notes comment comments remark remarks",
}
#: Column names by role, without case, spaces, punctuation or units. Earlier names win.
SYNONYMS = {role: names.split() for role, names in _NAMES.items()}
#: Beside other parts of a file, the one with such a name is meant.
WRAPPERS = ("counts", "data", "results", "measurements", "settings", "records")
#: A number in which one mark may be a decimal one or may group thousands.
ONE_GROUP = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
OUTCOME_LITERAL = re.compile(r"0x[0-9a-f]{1,256}|0b[01]{1,1024}", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})")
OUTCOME_DIGITS = re.compile(r"([0-9]{1,1024})(?:[.,]0+)?")


_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9., '_]*+|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?|0x\w++")
# A spreadsheet also makes a formula of a label that begins with a sign.
_PLAIN_FORMULA = re.compile(
    rf"""=\s*+(?:['"\u201c\u201d`].*|{_NUMBER.pattern}|0b[01]++|[-+][-+\w]*+|[IXYZHVDARL]*+|[ixyz]++)""",
    re.DOTALL,
)
_UNIT = re.compile(r"[(\[][^()\[\]]*+[)\]]$")
_AFFIX = r"(?:bas[ie]s|meas(?:ure(?:ment)?)?|setting|pauli|tomo(?:graphy)?|counts?)"
_DECORATION = re.compile(
    rf"^{_AFFIX}[-:=]?|-?{_AFFIX}$|[\s,;_'\"()\[\]|<>\u27e9\u2297*/]", re.IGNORECASE
)
_TUPLE = re.compile(r"""\(\s*+['"]?[XYZ]['"]?\s*+,[\s,'"XYZ]*+\)""", re.IGNORECASE)
_LONGEST_LABEL = 5000
_LONGEST_VALUE = 200
# Normalising would join a power or a fraction to the digits before it.
_POWER = re.compile(r"(?<=[0-9])(?=[\u00b2\u00b3\u00b9\u2070-\u207b])")
_FRACTION = re.compile(r"(?<=[0-9])(?=[\u00bc-\u00be\u2150-\u215e])")
FILE_SUFFIX = re.compile(r"\.(csv|tsv|txt|dat|asc|log|json|npy|npz|mat|h5|xlsx?)$", re.IGNORECASE)
_PLAIN = str.maketrans(
    {"\u2018": "'", "\u2019": "'", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
)


def plain_name(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", cell.lower())


def without_unit(name: str) -> str:
    """`plain_name`, less a unit in brackets at its end."""
    return plain_name(_UNIT.sub("", name)) or plain_name(name)


@lru_cache(maxsize=2**12)
def roles_of(name: str) -> set[str]:
    """The roles for which a column's or a key's name is a usual one."""
    spellings = {plain_name(name), without_unit(name)}
    return {role for role, names in SYNONYMS.items() if not spellings.isdisjoint(names)}


def has_role(name: str, role: str) -> bool:
    """Whether a name is a usual one for this role."""
    return role in roles_of(name)


def plain_text(text: str) -> str:
    """Text with plain digits, spaces, quotes and minus signs."""
    if text.isascii() and "\x1a" not in text:
        return text
    text = _FRACTION.sub(" ", _POWER.sub("^", text))
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def clean(cell: str) -> str:
    """A cell without the quotes, or Excel's ="...", that kept it from being read as a number.

    A prime belongs to a word, since a' is not a, and so does the sign of any other formula.
    """
    text = cell.strip()
    text = text[1:] if text[:1] == "=" and _PLAIN_FORMULA.fullmatch(text) else text
    is_primed = text[-1:] == "'" and text[:1].isalpha()
    return text if is_primed else text.strip("'\"\u201c\u201d` ")


def as_cell(value: object) -> str:
    """A value that a program stored, as the text of a cell."""
    if isinstance(value, str):
        return clean(plain_text(value))
    if isinstance(value, float):
        return "" if value != value else with_plain_decimal(repr(float(value)))
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        # A sequence has an entry for each qubit, as Ignis's tuples do.
        return str(tuple(value)) if isinstance(value, tuple) else " ".join(value)
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if len(text := str(value)) <= _LONGEST_VALUE:
        return text
    # Without the checksum, runs whose labels begin alike would be pooled.
    return f"{text[:_LONGEST_VALUE]}... {zlib.crc32(text.encode(errors='replace')):x}"


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some spelling."""
    return bool(_NUMBER.fullmatch(cell))


def letters_of(label: str) -> str:
    """The bare capitals of a label such as "x,y", "xy_basis", "('X', 'Y')", "|HV>" or "HV.csv"."""
    if "." in label and FILE_SUFFIX.search(label):
        return letters_of(label_in_name(label))
    letters = _DECORATION.sub("", label[:_LONGEST_LABEL]).upper()
    # Between Pauli letters a hyphen only separates. Among a photon's it may be a state.
    return letters if letters.strip("XYZ-") else letters.replace("-", "")


def is_pauli_label(text: str) -> bool:
    """Whether the text is a setting such as "XZ"."""
    return bool(letters := letters_of(text)) and not letters.strip("XYZ")


def is_polarization(text: str) -> bool:
    """Whether the text is a projector such as "HD"."""
    return bool(letters := letters_of(text)) and not letters.strip(POLARIZATIONS + "PM")


def is_label(text: str) -> bool:
    """Whether the text is a setting or a projector."""
    return is_pauli_label(text) or is_polarization(text)


def is_tuple(label: str) -> bool:
    """Whether a label is a tuple as Python prints it, which lists qubit 0 first."""
    return bool(_TUPLE.fullmatch(label.strip()))


def label_within(name: str) -> str:
    """The one Pauli label in a name such as "run3_XY.json", or nothing."""
    if is_pauli_label(name) and not FILE_SUFFIX.search(name):
        return name
    found = re.findall(r"(?<![A-Za-z0-9])(?:[XYZ]++|[xyz]++)(?![A-Za-z0-9])", name[:_LONGEST_LABEL])
    return found[0] if len(found) == 1 else ""


def label_in_name(name: str) -> str:
    """The setting or the projector that a file or a sheet is named after, or nothing."""
    path = FILE_SUFFIX.sub("", name[:_LONGEST_LABEL]).replace(".", " ")
    stem = re.split(r"[/\\]", path)[-1]
    found = re.findall(r"(?<![A-Za-z0-9])[HVDARL]++(?![A-Za-z0-9])", path)
    return stem if is_label(stem) else label_within(path) or (found[0] if len(found) == 1 else "")


def as_diagonal(label: str) -> str:
    """A photon's label with D and A for plus and minus."""
    return label.replace("+", "D").replace("-", "A")


def looks_like_outcome(cell: str) -> bool:
    """Whether a cell could name an outcome."""
    text = bare_outcome(cell)
    return bool(OUTCOME_LITERAL.fullmatch(text) or OUTCOME_DIGITS.fullmatch(text))


def may_be_outcome(width: int, cell: str) -> bool:
    """Whether a cell could name an outcome of so many qubits, or be bits of any number."""
    text = bare_outcome(cell)
    return looks_like_outcome(text) and (not text.strip("01") or bits_needed([text]) <= width)


def outcome_in(heading: str, width: int) -> str:
    """The outcome in a heading such as 01, n_01 or P(01); or nothing."""
    match = re.fullmatch(rf"\D*([01]{{{width}}})\D*", heading)
    return match[1] if match else ""


def bare_outcome(cell: str) -> str:
    """An outcome without a ket's brackets, spaces, or a spreadsheet's scientific notation."""
    text = cell.strip("|>\u27e9").replace(" ", "")
    if match := _SCIENTIFIC.fullmatch(text):
        decimals, exponent = match[2] or "", int(match[3])
        # A spreadsheet shows 101 as 1.01E+02, but also 1011 as 1.01E+03, which has lost a bit.
        if exponent <= max(len(decimals), 2) and not decimals[exponent:].strip("0"):
            return match[1] + decimals[:exponent].ljust(exponent, "0")
    return text


def bits_needed(outcomes: Iterable[str]) -> int:
    """The length of the longest of these outcomes in bits. Digits are bits if all are 0 or 1."""
    texts = [bare_outcome(outcome) for outcome in outcomes]
    digits = [match[1] for match in map(OUTCOME_DIGITS.fullmatch, texts) if match]
    are_bits = not "".join(digits).strip("01")
    widths = [len(text) if are_bits else int(text).bit_length() for text in digits]
    widths += [int(text, 0).bit_length() for text in texts if OUTCOME_LITERAL.fullmatch(text)]
    return max([1, *widths])


def with_plain_decimal(number: str) -> str:
    """A number as a program wrote it, in a form in which its point cannot be taken for grouping."""
    return number + "0" if ONE_GROUP.fullmatch(number) else number
