"""What the words in a header say about its column's role."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from echelon.files.cells import is_total, key_of
from echelon.files.headers import without_unit


def word_set(text: str) -> frozenset[str]:
    """The words in the text."""
    return frozenset(text.split())


_UNIT_WORDS = {
    "day": "day tag jour dia",
    "week": "week wk woche kw semaine semana yearweek",
    "month": "month monat mois mes maand yearmonth",
    "quarter": "quarter qtr quartal trimestre",
    "period": "period periode periodo",
    "year": "year years yr fy jahr année annee año ano jaar",
}
_WORDS_FOR = {
    "date": (
        "date datum fecha data ds timestamp datetime дата yyyymm yyyymmdd",
        _UNIT_WORDS["day"],
        _UNIT_WORDS["week"],
        _UNIT_WORDS["month"],
        f"{_UNIT_WORDS['quarter']} {_UNIT_WORDS['period']} time t",
    ),
    "item": (
        "sku stockcode",
        "item product part article material artikel artikelnummer produkt produit producto "
        "articulo artículo articolo ean upc gtin asin barcode plu matnr ndc артикул",
        "description series unique",
    ),
    "location": (
        "location store shop branch site outlet filiale standort magasin tienda",
        "warehouse whse depot plant dc lager werk",
    ),
    "quantity": (
        "quantity qty units menge anzahl quantité quantite cantidad quantità quantidade aantal "
        "pieces pcs stück cnt кол количество",
        "demand demanda sold absatz usage consumption shipped shipments ordered issued "
        "delivered dispensed verbrauch",
        "sales volume ventes ventas",
        "value amount count orders y out issues",
    ),
    "invoice": ("invoice order receipt transaction document doc rechnung beleg ticket num",),
    "price": ("price preis prix precio rate",),
}
"""The words that suggest each role, in tiers with the surest first."""

SURE_TIERS = 2
"""Of the words for a quantity, these first tiers are never used of money."""

MONEY_WORDS = word_set(
    "price cost revenue turnover margin profit discount tax vat freight fee eur usd gbp dollars "
    "umsatz betrag preis prix precio importe montant cogs"
)
_NOT_SALES = (
    "forecast budget planned target weight return returned returns refunded cancelled canceled "
    "hand available balance opening closing remaining open outstanding received purchased "
    "cumulative ytd running average avg transfer transfers receipts"
)
_MEASURES = f"{' '.join(MONEY_WORDS)} {_NOT_SALES}"
_ABOUT_A_SALE = (
    "customer client buyer vendor supplier status state type channel payment currency country "
    "city region comment comments note notes remark remarks user rep salesperson weekday holiday "
    "promo promotion event measure figure values unit uom"
)
_WORDS_AGAINST = {
    "date": "lead due paid cancelled canceled updated modified expiry expiration birth launch "
    "last first next",
    "item": f"{_MEASURES} quantity qty cnt sold group category type class family status line total "
    "invoice subclass subcategory",
    "unnamed item": f"{_MEASURES} {_ABOUT_A_SALE} {' '.join(_UNIT_WORDS.values())} date time",
    "location": f"{_MEASURES} quantity qty sales type size",
    "quantity": f"{_MEASURES} hour hours minute stock inventory id no block number pack size per "
    "min max minimum line",
    "invoice": "quantity qty date value amount demand units status type total priority line method",
    "price": "tax exchange fill",
}
"""The words that rule each role out: "lead time" holds no dates, and "item cost" no items."""

_PLAIN_WORDS = "of in sum net gross total each code name id no nr number entry base sell lines pos"
_VOCABULARY = frozenset(
    " ".join([*map(" ".join, _WORDS_FOR.values()), *_WORDS_AGAINST.values(), _PLAIN_WORDS]).split()
)
_PIECES = sorted((word for word in _VOCABULARY if len(word) > 1), key=len, reverse=True)
_LONGEST_RUN_TOGETHER = 30

_PLAIN_QUANTITY_WORDS = word_set(" ".join([*_WORDS_FOR["quantity"], _PLAIN_WORDS])) | word_set(
    "order invoice invoiced billed sale unit item line lineitem product actual actuals daily weekly"
)
_VARIANT_WORDS = word_set("variant variation size colour color flavour flavor option größe farbe")
_WORDS_FOR_PROSE = {"name", "description", "title"}
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")
_SUFFIX = re.compile(r"(?<=...)(id|no|nr|code|name|number)$")
_TOTAL_WORDS = {"ergebnis", "result", "overall", "ytd", "subtotal"}


@lru_cache(maxsize=16_384)
def words_in(header: str) -> frozenset[str]:
    """Its words one by one, then run together, and then without a suffix as in "storeid"."""
    key = key_of(header)
    return frozenset({*single_words(header), key, _SUFFIX.sub("", key)})


def single_words(header: str) -> list[str]:
    """In order. Known words that run together, as in QUANTITYORDERED, are parted."""
    words: list[str] = []
    for word in _WORD.findall(_CAMEL_CASE_JOINT.sub(" ", header).lower()):
        words += _parted(word) or [word]
    return words


@lru_cache(maxsize=16_384)
def _parted(word: str) -> tuple[str, ...]:
    if word in _VOCABULARY:
        return (word,)
    if word.isalpha() and len(word) <= _LONGEST_RUN_TOGETHER:
        for piece in _PIECES:
            if word.startswith(piece) and (rest := _parted(word.removeprefix(piece))):
                return (piece, *rest)
    return ()


def speaks_against(role: str, header: str) -> bool:
    """Whether some word in the header rules the role out."""
    words = words_in(header)
    if role in ("item", "quantity") and not words.isdisjoint({"item", "lines", "sku"}):
        words = words - {"line"}  # as in "Line item quantity"
    if role == "quantity" and not words.isdisjoint({"qty", "quantity"}):
        words = words - {"line"}
    return not words.isdisjoint(_set_of(_WORDS_AGAINST[role]))


@cache
def _set_of(words: str) -> frozenset[str]:
    """A wide table asks for each of its thousands of headers."""
    return frozenset(words.split())


def tier_of(role: str, header: str) -> int | None:
    """How surely the header suggests the role, from 0 for the surest; None if it does not."""
    if speaks_against(role, header):
        return None
    for tier, words in enumerate(_WORDS_FOR[role]):
        if words_in(header) & _set_of(words):
            return tier
    return None


def named_like(role: str, headers: Sequence[str]) -> list[str]:
    """The headers that suggest the role most surely."""
    tiers = {header: tier for header in headers if (tier := tier_of(role, header)) is not None}
    if not tiers:
        return []
    surest = min(tiers.values())
    found = [header for header, tier in tiers.items() if tier == surest]
    if role in ("item", "location"):  # a code is surer than a name
        codes = [header for header in found if not words_in(header) & _WORDS_FOR_PROSE]
        found = codes or found
    exact = [header for header in found if key_of(header) in _WORDS_FOR[role][surest].split()]
    return exact or found


def names_a_measure(header: str) -> bool:
    """Whether it has only such words as "Sum of Qty" has, and so is no product's name."""
    words = single_words(header)
    is_known = all(word in _VOCABULARY for word in words)
    return is_known and any(len(word) > 1 for word in words)


def is_plain_quantity(header: str) -> bool:
    """Whether no word makes it some other quantity, as in "Reorder qty" and "Units LY"."""
    is_quantity = tier_of("quantity", header) is not None
    return is_quantity and set(single_words(without_unit(header))) <= _PLAIN_QUANTITY_WORDS


def names_a_variant(header: str) -> bool:
    """Whether it tells one size or colour of a product from another. "Deal size" does not."""
    telling = set(single_words(header)) - {"name", "title", "code", "item", "product"}
    return telling == {"price", "point"} or (bool(telling) and telling <= _VARIANT_WORDS)


def unit_named(header: str) -> str | None:
    """The one unit of time that the header names. "Year week" names the week."""
    words = words_in(header)
    units = [unit for unit, own in _UNIT_WORDS.items() if words & _set_of(own)]
    finer = [unit for unit in units if unit != "year"] or units
    return finer[0] if len(finer) == 1 else None


def has_total_word(text: str) -> bool:
    """As "2024 Total" and "Total for Mug" have. So has a product called "Total Care"."""
    return any(map(is_total_word, text.replace(":", " ").split()))


def is_total_word(word: str) -> bool:
    """Whether the one word says that a sum follows."""
    return is_total(word) or word.lower() in _TOTAL_WORDS
