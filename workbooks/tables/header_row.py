"""Where a table's headers are: under titles, in two rows, or down the side."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from evaluators.core.errors import refusal
from evaluators.core.schema.params import Param
from workbooks.files.cells import NumberedRow, Row, Sheet, Transposed, filled
from workbooks.tables.headers import Vocabulary, heading
from workbooks.tables.names import folded, words
from workbooks.tables.values import text_of

ROWS_ABOVE = 60
"""How many filled rows may stand above a header."""
_MOST_CELLS, _MOST_INFERRED = 30_000, 60
_MARKS = "-–—−_=[]()# "


class Header(NamedTuple):
    sheet: Sheet
    row: int
    last_row: int
    texts: list[str]


def find_header(
    sheet: Sheet,
    params: Mapping[str, Param],
    vocabulary: Vocabulary,
    required: Collection[str],
    *,
    any_words: bool,
) -> Header:
    """With `any_words`, a row of words above rows of numbers is a header, though it names no key."""
    top = list(islice(sheet.rows(), ROWS_ABOVE))
    best, most = _best_row(top, vocabulary, required)
    if most < 2 and 1 < len(top) < ROWS_ABOVE and top[-1][0] < 2 * ROWS_ABOVE:
        turned = Transposed(sheet, top)
        side = list(islice(turned.rows(), 3))
        across = _best_row(side, vocabulary, required, distinct=True)
        if across[1] > 1 and across[0] + 1 < len(side) and "name" in required:
            sheet, top, (best, most) = turned, side, across
    if any_words and (not most or _has_numbers(top[best][1])) and (worded := _worded_row(top)) is not None:
        best, most = worded, 1
    if not most:
        measured = [key for key, param in params.items() if param.unit or param.kind == "duration"]
        usual = [*required, *measured[:3]] or list(params)[:3]
        wanted = ", ".join(heading(params[key]) for key in dict.fromkeys(usual))
        problem = "No row holds the headers of its table." if top else "It is empty."
        raise refusal(sheet.place(top[0][0] if top else 1, 0), problem, f"Add headers such as: {wanted}.")
    number, headers = top[best][0], _texts(top[best][1])
    rows = dict(top)
    above = _texts(rows.get(number - 1, ()))
    if sum(map(bool, above)) > 1 and any(
        upper and not lower for upper, lower in zip(above, headers, strict=False)
    ):
        headers = _joined(above, headers, vocabulary, fill_only=True)
    last = number
    if _is_second_header(rows.get(number + 1, ()), headers, vocabulary, params):
        headers, last = _joined(headers, _texts(rows[number + 1]), vocabulary), number + 1
    return Header(sheet, number, last, headers)


def is_rule(row: Row) -> bool:
    """Whether a row holds nothing but dashes."""
    return all(cell is None or (isinstance(cell, str) and not cell.strip("-–—−_=[]() \xa0")) for cell in row)


def _texts(row: Row) -> list[str]:
    return [text_of(value) for value in row]


def _has_numbers(row: Row) -> bool:
    return any(filled(cell) and (not isinstance(cell, str) or cell.strip()[:1].isdigit()) for cell in row)


def _worded_row(top: Sequence[NumberedRow]) -> int | None:
    for position, ((_, row), (_, below)) in enumerate(pairwise(top)):
        if sum(map(filled, row)) >= sum(map(filled, below)) > 1 and _has_numbers(below):
            return None if _has_numbers(row) else position
    return None


def _best_row(
    top: Sequence[NumberedRow], vocabulary: Vocabulary, required: Collection[str], *, distinct: bool = False
) -> tuple[int, int]:
    """The position of the row that names most keys, and how many it names."""
    best, most, cells = 0, (0, 0), 0
    for position, (_, row) in enumerate(top):
        texts = [value for value in row if isinstance(value, str)]
        found = [
            meanings
            for at, text in enumerate(texts)
            if (meanings := vocabulary.meanings(text) or (at < _MOST_INFERRED and vocabulary.inferred(text)))
        ]
        keys = {meaning.key for meanings in found for meaning in meanings}
        count = len({meanings[0].key for meanings in found}) if distinct else len(found)
        # A title such as "Questions" loses to a header that is wider, or that is the key's own label.
        score = count, len(texts) + sum(meanings[0].rank == 0 for meanings in found)
        if found and score > most:
            best, most = position, score
        cells += len(texts)
        if (len(found) > 2 and keys >= set(required)) or cells > _MOST_CELLS:
            break
    return best, most[0]


def _is_second_header(
    row: Row, headers: list[str], vocabulary: Vocabulary, params: Mapping[str, Param]
) -> bool:
    """Whether a row holds units, products or further headers, and neither a name nor a number."""
    for value, header in zip(row, headers, strict=False):
        named = any(params[meaning.key].kind == "text" for meaning in vocabulary.meanings(header))
        if named and text_of(value).strip(_MARKS) and folded(text_of(value)) not in ("unit", "units", "text"):
            return False
    texts = [text for value in row if filled(value) and (text := text_of(value) or "0").strip(_MARKS)]
    known = [text for text in texts if vocabulary.is_qualifier(text) or vocabulary.meanings(text)]
    return bool(known) and not any(text[0].isdigit() for text in texts if text not in known)


def _joined(
    upper: list[str], lower: list[str], vocabulary: Vocabulary, *, fill_only: bool = False
) -> list[str]:
    """One header from two rows. A merged cell above counts for each column that it spans."""
    headers, above = [], ""
    for index in range(max(len(upper), len(lower))):
        own, under = (texts[index] if index < len(texts) else "" for texts in (upper, lower))
        under = under if under.strip(_MARKS) else ""
        above = own or (above if under else "")
        both = f"{above} {under}".strip()
        if set(words(under)) <= set(words(above)) or folded(under) in ("unit", "text"):
            headers.append(above)
        elif vocabulary.meanings(both) or vocabulary.inferred(both):
            headers.append(both)
        else:  # The upper row only groups the headers, as "Reliability" does MTBF and MTTR.
            alone = fill_only or (vocabulary.meanings(under) and not vocabulary.is_qualifier(under))
            headers.append(under if alone else both)
    return headers
