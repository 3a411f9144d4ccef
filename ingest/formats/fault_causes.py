"""From the words of a fault record to the causes that the models know."""

import re
from collections import Counter

import numpy as np

from ingest.formats.tables.header import words
from ingest.formats.tables.numbers import code_key
from ingest.formats.tables.table import Column, Table, categories, excerpt
from riskmodels.columns import Flags, Texts

# English, Portuguese, Spanish, French and German, with no accents.
_WORDS = {
    "lightning": (
        r"lightning|thunder\w*|raios?|descargas? atmosfericas?|desc atm\w*|trovoadas?"
        r"|rayos?|foudre|blitz\w*|gewitter"
    ),
    "fire": r"(wild|bush|forest|grass)?fires?|smoke|incendios?|fogos?|fumo|queimadas?|fuego|incendies?|(wald)?brand",
    "storks": r"storks?|birds?|nests?|cegonhas?|aves?|avifauna|ninhos?|ciguenas?|cigognes?|oiseaux?|storche?|vogel",
    "pollution": (
        r"pollution|contamination|fog|salt|poluicao|nevoeiros?|neblina|contaminac(ao|ion)"
        r"|polucion|niebla|brouillard"
    ),
    "other": r"others?|unknown|outr[oa]s?|desconhecid[oa]s?|indeterminad[oa]s?|otr[oa]s?|desconocid[oa]s?",
}
_CAUSE = re.compile("|".join(rf"\b(?P<{cause}>{pattern})\b" for cause, pattern in _WORDS.items()))
# A failed arrester is no lightning, a burning transformer no forest fire, and "excluding lightning" is not lightning.
_ANY_CAUSE = "|".join(pattern for cause, pattern in _WORDS.items() if cause != "other")
_PLANT = r"transformers?|transformador|equipment|equipamento|substation|subestacao|station|cable|cabo|pole"
_DENIAL = (
    r"no(?! (nevoeiro|ninho|fumo|fogo|incendio))"  # in Portuguese it means "in the"
    r"|not|non|without|excluding|excl|except|other than|sem|nao|exceto|excepto|excluindo|sin|sauf|hors|ohne|keine?"
)
_FALSE_FRIENDS = re.compile(
    rf"\b(lightning arrest[eo]rs?|para raios|({_PLANT}) fires?"
    rf"|(fire|incendio|fogo) (in|at|on|no|na|em|de|do|da)( the| an?)? ({_PLANT})"
    rf"|({_DENIAL})( due to| caused by| by| por| de)? ({_ANY_CAUSE})(( or| nor| nem| ou) ({_ANY_CAUSE}))*"
    rf"|({_ANY_CAUSE}) (ruled out|excluded|excluid[oa]s?|descartad[oa]s?))\b"
)
_WORDS_SHOWN = 8


def read_causes(table: Table, column: Column, automatic: Flags) -> Texts:
    """Return each row's cause. The user's mapping comes first, and a warning lists what fell to "other"."""
    mapped = {code_key(word): cause for word, cause in table.options.causes.items()}
    distinct, codes = categories(column.cells)
    causes = [mapped.get(code_key(text)) or _recognise(text) for text in distinct]
    rows = np.bincount(codes[automatic & table.kept], minlength=len(distinct)).tolist()
    unknown: Counter[str] = Counter()
    for text, cause, count in zip(distinct, causes, rows, strict=True):
        if cause is None and count:
            unknown[excerpt(text, 40)] += count
    if unknown:
        listed = ", ".join(f'"{text}" ({count})' for text, count in unknown.most_common(_WORDS_SHOWN))
        more = f" and {len(unknown) - _WORDS_SHOWN} more" if len(unknown) > _WORDS_SHOWN else ""
        table.warn(
            f'these causes count as "other" (with their rows): {listed}{more}. '
            "To change that, map them under [formats.faults.causes]."
        )
    return np.array([cause or "other" for cause in causes], object)[codes]


def _recognise(text: str) -> str | None:
    """Return the first weather cause that the text names, "other" if it says so, or None."""
    if not code_key(text):
        return "other"
    named = [match.lastgroup for match in _CAUSE.finditer(_FALSE_FRIENDS.sub(" ", words(text)))]
    return next((cause for cause in named if cause != "other"), "other" if named else None)
