"""What calamine leaves out of an xlsx sheet: number formats, formulas and the date system.

openpyxl gives a formula or its saved value but not both, and takes every workbook that is silent
on the matter to be in need of calculation. So these few facts are taken from the XML.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from bayesdose.reading.formats._sheet import SheetDetails

_BUILT_IN = {"9": "0%", "10": "0.00%"}


def xlsx_details(data: bytes, name: str) -> SheetDetails:
    """The details of the sheet `name`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}
        book = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
        links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
        formats = {}
        if "xl/styles.xml" in parts:
            formats = _percent_formats(ElementTree.fromstring(archive.read(parts["xl/styles.xml"])))
        details = SheetDetails(from_1904=_is_set(book, "workbookPr", "date1904"))
        stale = _is_set(book, "calcPr", "fullCalcOnLoad")
        with archive.open(parts[_sheet_part(book, links, name)]) as stream:
            for place, cell in _cells(stream):
                if form := formats.get(cell.get("s", "0")):
                    details.percent_formats[place] = form
                if cell.get("t") == "e" and (text := cell.findtext("{*}v")):
                    details.errors[place] = text
                elif len(cell) and _is_uncalculated(cell, stale):
                    details.uncalculated.append(place)
    return details


def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _is_set(book: Element, tag: str, flag: str) -> bool:
    return any(element.get(flag) in ("1", "true") for element in book.iterfind(f"{{*}}{tag}"))


def _sheet_part(book: Element, links: Element, name: str) -> str:
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    if target.startswith(("/", "xl/")):
        return target.lstrip("/").lower()
    return posixpath.normpath(f"xl/{target}").lower()


def _percent_formats(styles: Element) -> dict[str, str]:
    """The number format of each style that has a percent sign."""
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {form.get("numFmtId", ""): form.get("formatCode", "") for form in custom}
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): code for style, code in enumerate(used) if "%" in code}


def _cells(stream: IO[bytes]) -> Iterator[tuple[tuple[int, int], Element]]:
    """Each cell, with its row from 1 and its column from 0. Either may be left implied."""
    number = 0
    for _, row in ElementTree.iterparse(stream):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            yield (number, column - 1), cell
        row.clear()


def _is_uncalculated(cell: Element, stale: bool) -> bool:
    """A program that writes formulas saves no value, or saves 0 and asks for a calculation."""
    content = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
    if "f" not in content or "is" in content:
        return False
    if "v" not in content or (stale and content["v"] in ("", "0")):
        return True
    return not content["v"] and cell.get("t") != "str"
