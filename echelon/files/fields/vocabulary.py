"""What planners and their systems call the fields of a location or an item."""

import re

from echelon.files.cells import key_of
from echelon.files.fields.header_units import without_time_unit
from echelon.files.fields.header_units import words_of as words_of
from echelon.files.headers import without_unit
from echelon.model.units.values import TIMED_FIELDS

_PLACES = (
    "location, location name, site, store, location id, location code, site name, site id, "
    "site code, store name, store id, store code, store number, shop, warehouse, warehouse code, "
    "warehouse name, plant, branch, facility, node"
)

_SYNONYMS = {
    "name": _PLACES,
    "location": _PLACES,
    "item": (
        "sku, sku id, sku code, item code, item number, item no, item id, material, "
        "material number, material no, material code, matnr, product code, product id, "
        "product number, part number, part no, part, article, article number, article no, "
        "stock code, internal reference, artikel, artikelnummer, product, item name, product name"
    ),
    "supplier": (
        "supplied by, supplied from, supplier name, supplier id, supplier code, parent, "
        "parent location, parent site, parent node, source, source location, source site, "
        "source warehouse, sourced from, supply source, supplying plant, supplying site, "
        "supplying warehouse, supplying location, ships from, ship from, replenished from, "
        "replenished by, served by, orders from, upstream, predecessor, vendor"
    ),
    "lead_time": (
        "lt, lead time days, lead time in days, lead time weeks, lead days, delivery time, "
        "replenishment lead time, supplier lead time, purchase lead time, purchasing lead time, "
        "vendor lead time, delivery lead time, planned delivery time, planned deliv time"
    ),
    "policy": "inventory policy, stock policy, reorder policy, replenishment policy",
    "reorder_point": (
        "rop, reorder level, order point, order point quantity, reorder pt, current reorder point"
    ),
    "order_quantity": (
        "order qty, reorder quantity, reorder qty, roq, lot size, fixed lot size, "
        "fixed order quantity, batch size, current order quantity"
    ),
    "order_up_to": (
        "order up to level, order up to level quantity, base stock, base stock level, "
        "current order up to"
    ),
    "review_period": "review interval, review cycle, review time",
    "demand_rate": "arrival rate, customer rate",
    "initial_stock": "initial inventory, opening stock, starting stock, starting inventory",
    "holding_cost": "carrying cost, unit holding cost, holding cost per unit, storage cost",
    "transit_cost": "in transit holding cost, pipeline holding cost",
    "order_cost": "cost per order, ordering cost, fixed order cost, setup cost, reorder cost",
    "lost_sale_cost": "lost sales cost, cost per lost sale, lost sale penalty, lost sales penalty",
    "backorder_cost": "backlog cost, backordering cost",
    "order_multiple": (
        "order multiples, order quantity multiple, order qty multiple, case pack, case pack size, "
        "case pack qty, case pack quantity, case size, case qty, case quantity, units per case, "
        "rounding value, pack size, pack qty, pack quantity, units per pack, pack, order pack"
    ),
    "min_order": (
        "moq, minimum order, minimum order quantity, minimum order qty, min order quantity, "
        "min order qty, minimum lot size, min lot size"
    ),
    "max_order": "order cap",
    "shelf_life": "shelf life days, shelf life in days, shelf life weeks, total shelf life",
    "waste_cost": "disposal cost, spoilage cost, outdating cost",
    "emergency_lead_time": "expedited lead time, express lead time",
    "emergency_cost": "emergency premium, expediting cost",
    "borrow_from": "borrows from, lenders",
    "transfer_cost": "transshipment cost, borrowing cost",
    "unit_cost": (
        "cost price, standard cost, std cost, item cost, standard unit cost, unit cost price, "
        "average cost, avg cost, average unit cost, moving average price, landed cost, "
        "unit value, last cost"
    ),
    "holding_rate": "carrying rate",
    "min": (
        "minimum, min stock, minimum stock, min stock level, minimum stock level, min level, "
        "minimum level, min inventory, minimum inventory, min qty, min quantity, minimum quantity, "
        "current min"
    ),
    "max": (
        "maximum, max stock, maximum stock, max stock level, maximum stock level, max level, "
        "maximum level, max inventory, maximum inventory, max qty, max quantity, maximum quantity, "
        "current max"
    ),
    "min_fill_rate": (
        "minimum fill rate, target fill rate, fill rate target, fill rate floor, service floor"
    ),
}
"""Only headers with one meaning, the likeliest first. "Stockout cost" is asked about."""

ITEM_COSTS = ("cost", "cost per unit", "cost per item")
"""Of an item, these are its unit cost. Of a location, they may be any cost."""

HOLDING = re.compile(r"holding|carrying")
PERCENT = re.compile(r"%|per ?cent|\bpct\b")
_HOLDING_RATE = re.compile(
    r"((inventory|stock) )?(holding|carrying)( (costs?|charge))?( (rate|%|per ?cent(age)?|pct))+"
)
SERVICE = re.compile(r"service ?(level|target|goal|%|$)|fill ?rate|\b(c?sl|availability)\b")

USUAL_IN_AN_ITEM_MASTER = re.compile(
    r"\b(unit|item|standard|std|average|avg|last|purchase|landed|list) ?cost\b|^cost( price)?$"
    r"|cost per (unit|item)$|safety|buffer|\bmin(imum)? order|on ?hand|(current|^) ?stock$"
)
"""Further prices, and today's stock. A plan can do without them."""

SUPPLY = re.compile(r"suppl|sourc|parent|upstream|\b(hub|dc|depot|(fed|served) (by|from))\b")

_SYMBOLS = {"R": "reorder_point", "s": "reorder_point", "Q": "order_quantity", "S": "order_up_to"}

_TOPICS = {
    HOLDING: "holding_cost",
    re.compile(r"stock ?out|shortage|penalty"): "shortage_cost",
    re.compile(r"\blost\b"): "lost_sale_cost",
    re.compile(r"(back ?order|backlog).*(%|share)"): "backorder_fraction",
    re.compile(r"back ?order|backlog"): "backorder_cost",
    re.compile(r"(order|setup|set up|fixed|delivery).*(cost|fee|charge)"): "order_cost",
    re.compile(r"cost|kosten|co[uû]t\b"): None,
    re.compile(r"\blead\b|leadtime|\blt\b|lieferzeit|d[ée]lai|delay"): "lead_time",
    re.compile(r"(transit|deliv\w*|ship\w*|transport|replenish\w*) ?(time|day|week)"): "lead_time",
    re.compile(r"demand|\bsales\b|\bsold\b|usage|consumption|forecast|bedarf"): "demand_rate",
    re.compile(r"\b(moq|eoq|roq|lot|batch)\b|order ?(q|size|multiple)"): "order_quantity",
    re.compile(r"safety|buffer|\bmin(imum)? order"): None,
    re.compile(r"re ?order|\brop\b|^min(imum)?($| (stock|level|q|inv))"): "reorder_point",
    re.compile(r"up to|(target|base) (stock|inv|level)|\bpar\b"): "order_up_to",
    re.compile(r"^max(imum)?($| (stock|level|q|inv))"): "order_up_to",
    re.compile(r"review"): "review_period",
    re.compile(r"on ?hand|(initial|opening|current) (stock|inv)|^stock$"): "initial_stock",
}
"""Words about what a network models, and the field that each most likely means, if any."""


def headers_for(field: str) -> list[str]:
    """The field's own name, and then its synonyms."""
    return [field, *filter(None, _SYNONYMS.get(field, "").split(", "))]


_TIMED_BY_KEY = {key_of(header): field for field in TIMED_FIELDS for header in headers_for(field)}


def keys_of(header: str) -> tuple[str, str]:
    """The header's `key_of`, with and without a unit in brackets."""
    return key_of(header), key_of(without_unit(header))


def timed_field_of(header: str) -> str | None:
    """The time or rate that the header names beside a unit, as "Annual holding cost" does."""
    bare = without_time_unit(without_unit(header))
    percent = " %" if PERCENT.search(words_of(header)) else ""
    if _HOLDING_RATE.fullmatch(bare + percent):
        return "holding_rate"
    return _TIMED_BY_KEY.get(key_of(bare))


def fields_hinted(header: str) -> list[str | None]:
    """The fields that its words suggest, the likeliest first. None is one that we lack."""
    if symbol := _SYMBOLS.get(header) or _SYMBOLS.get(header.upper()):
        return [symbol]
    forms = (words_of(header), words_of(without_unit(header)))
    return [field for words, field in _TOPICS.items() if any(map(words.search, forms))]
