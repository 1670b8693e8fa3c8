"""Text files, in whichever encoding they were saved."""

import codecs
import re
from pathlib import Path
from xml.etree import ElementTree

from ..describe.errors import HyperrxError
from .limits import MAX_TEXT_BYTES
from .messages import reading

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Follow a byte-order mark; without one, try UTF-16 by its zero bytes, then UTF-8, then Windows' Latin-1."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for encoding, high, low in (("utf-16-le", data[1:64:2], data[:64:2]), ("utf-16-be", data[:64:2], data[1:64:2])):
        if 0 not in low and high.count(0) > 0.75 * len(high):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def read_lines(path: Path) -> list[str]:
    with reading(path):
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise HyperrxError(f"{path} is above the limit of {MAX_TEXT_BYTES // 2**20} MiB for text; check the name")
        return decode(path.read_bytes()).replace("\ufeff", "").rstrip("\0\x1a").splitlines()


def read_xml(path: Path) -> ElementTree.Element:
    """The root, with no namespaces in the tags. Raises `ElementTree.ParseError`. No other file is fetched."""
    root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", "\n".join(read_lines(path)), count=1, flags=re.DOTALL))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def as_cell(text: str) -> str:
    """For a CSV, with an apostrophe before what a spreadsheet would take for a formula."""
    return "'" * text.lstrip().startswith(tuple("=+-@")) + text
