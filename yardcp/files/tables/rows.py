"""Rows that are no records, such as totals and footers; rows that may have been cancelled; and ditto marks."""

import re
from collections.abc import Sequence
from typing import Any

from yardcp.files.tables.headers import ID_FILLERS
from yardcp.files.tables.text import Unreadable, is_blank, plain_words, tidy
from yardcp.model.errors import quoted
from yardcp.model.language import _

_TOTALS = {
    "total",
    "totais",
    "totals",
    "subtotal",
    "soma",
    "sum",
    "media",
    "average",
    "contagem",
    "count",
    "quantidade",
    "qtd",
    "qtde",
}
_FOOTERS = {
    "obs", "observacao", "observacoes", "nota", "notas", "fonte", "legenda", "pagina", "responsavel", "assinatura",
    "elaborado", "emitido", "gerado", "impresso", "atualizado", "aprovado", "conferido", "visto",
    "note", "notes", "source", "page", "signature", "prepared", "printed", "generated", "updated", "approved", "signed",
}  # fmt: skip
_CANCELLED = re.compile(
    r"cancel|^canc$|^suspens|^suspended|^anulad|^excluid|^suprimid|^removid|^removed|^deleted|^void$|^adiad|^postponed"
)
_NOT_COMING = ("nao vem", "nao vira", "not coming", "called off")

_DITTOS = {'"', '""', "''", "”", "“", "„", "″", "〃", '-"-', "-//-", "idem", "idem.", "id.", "ditto"}
_TRAINS = {"trem", "trens", "train", "prefixo", "composicao", "comboio"}


def is_ditto(value: Any) -> bool:
    return isinstance(value, str) and len(value) < 20 and tidy(value).casefold() in _DITTOS


def without_dittos(cells: list[Any]) -> list[Any]:
    """Of one column."""
    spelt: list[Any] = []
    for cell in cells:
        if is_ditto(cell):
            cell = (
                spelt[-1]
                if spelt
                else Unreadable(_("{value} repeats the cell above, but there is none", value=quoted(cell)))
            )
        spelt.append(cell)
    return spelt


def names_trains(header: str) -> bool:
    words = set(plain_words(header)) - ID_FILLERS
    return bool(words) and words <= _TRAINS


def is_like(one: Any, other: Any) -> bool:
    """Whether two ids are of one pattern, as `L9` and `L10` are, and `L9` and `Night shift` are not."""
    texts = [tidy(str(value)) for value in (one, other)]
    patterns = {re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text)) for text in texts}
    return len(patterns) == 1 and abs(len(texts[0]) - len(texts[1])) <= 2


def may_be_a_time(cell: Any) -> bool:
    """Words in a legend may have digits too, as in `Sinter 2`."""
    return is_ditto(cell) or re.match(r"(?i)\W*((às|as|at) )?\d", str(cell)) is not None


def is_legend(value: Any) -> bool:
    words = plain_words(value) if isinstance(value, str) else []
    return words == ["key"] or words[:1] in (["legenda"], ["legend"], ["siglas"])


def is_total(value: Any) -> bool:
    words = plain_words(value) if isinstance(value, str) and not value.lstrip().startswith('"') else []
    return bool(_TOTALS.intersection(words[:1] + words[-1:]))


def is_footer(value: Any) -> bool:
    text = tidy(value) if isinstance(value, str) else '"'
    words = plain_words(text)
    return (
        not text.startswith('"')
        and bool(words)
        and (words[0] in _FOOTERS or text.endswith(":") or (text.startswith("*") and " " in text))
    )


def is_not_a_record(value: Any) -> bool:
    """By the first cell of a row."""
    return is_total(value) or is_footer(value) or is_legend(value)


def is_prose(value: Any) -> bool:
    return isinstance(value, str) and (": " in value or len(value.split()) >= 3)


def word_for_cancelled(cells: Sequence[Any]) -> str | None:
    for cell in cells:
        words = plain_words(cell) if isinstance(cell, str) and len(cell) > 3 and not is_blank(cell) else []
        if any(map(_CANCELLED.search, words)) or any(phrase in " ".join(words) for phrase in _NOT_COMING):
            return tidy(cell)
    return None
