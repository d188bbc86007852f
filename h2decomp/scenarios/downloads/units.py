"""Turning a column's numbers into prices per MWh, MW of hydrogen, or capacity factors."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.tables.sheet import Sheet
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, DEMAND, PRICE, SeriesKind, kind_named
from h2decomp.study.fields import KG_PER_MWH

_KIND_BY_MEASURE = {"price": PRICE, "mass": DEMAND, "share": CAPACITY_FACTOR}
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_CENTS = (
    r"\b(cts?|cents?|(eur|euro|usd) ?(cents?|ct)|[øö]re|pence|paise)\b|\b[cp]€? ?(/|per) ?kwh|¢"
)
_OTHER_MONEY = (
    r"\b(usd|gbp|dkk|sek|nok|chf|pln|czk|huf|ron|brl|aud|cad|nzd|jpy|cny|krw|inr|idr|vnd|clp|cop"
    r"|mxn|zar|yen|rp|rs|[øö]re|pence|paise)\b|[$£¥円₹₩]"
)
_ENERGY = r"\b([kmg]?)w(h(?=[re]?\b)|p?\b)(?![re]? ?/ ?m)"
# Any other amount per energy is taken for money, unless it is a mass or an energy.
_PER_ENERGY = r"(?<!g)(?<!co2)(?<!wh)(?<!\bt)(?<!eq)(?<! ) ?(/|\bper) ?[kmg]wh|^\W*(/|per) ?[kmg]wh"


@dataclass(frozen=True)
class Unit:
    measures: Literal["price", "power", "mass", "share"]
    factor: float = 1.0
    """The factor that converts to a price per MWh, MW, kg per hour, or a fraction."""
    is_per_row: bool = False
    """Whether a value is an amount for its row, such as kWh, rather than a rate, such as kW."""


def unit_in(text: str) -> Unit | None:
    words = _words(text)
    energy, has_cents = re.search(_ENERGY, words), re.search(_CENTS, words)
    has_money = has_cents or re.search(rf"\beur(os?)?\b|€|{_OTHER_MONEY}", words)
    if has_money or re.search(_PER_ENERGY, words):
        per_mwh = 1 / _PREFIXES[energy[1]] if energy else 1.0
        return Unit("price", per_mwh / 100 if has_cents else per_mwh)
    if re.search(r"%|per ?cent|\bpct\b", words):
        return Unit("share", 0.01)
    if re.search(r"\bfraction\b|\bp\.?u\b|capacity factor|\b([kmg])w ?(/|per) ?\1wp?\b", words):
        return Unit("share")
    if mass := re.search(r"\b(kg|tonnes|t(?= ?/ ?h|[\])]|$))\b( ?(/|per)? ?h(our)?\b)?", words):
        return Unit("mass", 1.0 if mass[1] == "kg" else 1000.0, is_per_row=not mass[2])
    return Unit("power", _PREFIXES[energy[1]], energy[2] == "h") if energy else None


def kind_in(text: str) -> SeriesKind | None:
    """Return the kind of series that a header implies, by its unit or else by its words."""
    return _kind_of(unit_in(text), text)


def _kind_of(unit: Unit | None, name: str) -> SeriesKind | None:
    return _KIND_BY_MEASURE.get(unit.measures if unit else "") or kind_named(_words(name))


def convert(
    values: Floats,
    minutes: Ints,
    name: str,
    whole_name: str,
    sheet: Sheet,
    portal: Portal,
    context: ReadContext,
) -> tuple[Floats, SeriesKind, Unit | None]:
    """Convert to standard units. Also return the kind of series, and its unit if one is stated.

    `name` is the part of the series' name that may hold a unit, and `minutes` each row's length.
    """
    where = f"{sheet.file}, {whole_name}"
    unit_text = _unit_text(name, whole_name, where, sheet, portal, context)
    unit = stated = unit_in(unit_text)
    kind = context.kind or _guessed_kind(values, whole_name, unit, sheet, context)
    if (
        unit
        and unit.measures == "power"
        and kind == PRICE
        and kind_named(_words(whole_name)) == PRICE
    ):
        unit = Unit("price", 1 / unit.factor)  # price_kwh
    measures = {PRICE: ("price",), DEMAND: ("power", "mass"), CAPACITY_FACTOR: ("power", "share")}
    if unit and unit.measures not in measures[kind]:
        raise InputError(
            f"{where}: its unit is not that of a {kind.name}. Pick another series with "
            f"{context.setting('column', 'NAME')}, or give {context.setting('unit', 'UNIT')}."
        )
    if unit is None:
        is_power = kind == CAPACITY_FACTOR and context.download.capacity_mw
        unit = Unit("power" if is_power else "share")
        taken = "in MW" if is_power else kind.unit
        context.notes.append(f"{sheet.file.name}: {whole_name} names no unit, and is read {taken}.")
    if kind == PRICE and (money := re.search(_OTHER_MONEY, _words(unit_text))):
        context.notes.append(f"{sheet.file.name}: its prices stay in {money[0].upper()}.")
    with np.errstate(over="ignore"):
        values = values * unit.factor * (60 / minutes if unit.is_per_row else 1)
    if unit.measures == "mass":
        values /= KG_PER_MWH
        context.notes.append(f"{sheet.file.name}: {KG_PER_MWH:g} kg of hydrogen count as one MWh.")
    if kind == CAPACITY_FACTOR and unit.measures == "power":
        values /= _capacity_mw(values, where, sheet, portal, context)
    # 0.054000000000000006 ct/kWh is 0.54 EUR/MWh.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(np.abs(values) < 1e6, np.round(values, 9), values) + 0.0, kind, stated


def _words(text: str) -> str:
    text = re.sub(r"\bCT\b(?!.*(?i:k ?wh))", "", unicodedata.normalize("NFKC", text[:300]))
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|k[Ww])", " ", text)
    return re.sub(r"\b([kmg]) (w[hp]?)\b", r"\1\2", apart.replace("_", " ").lower())


def _unit_text(
    name: str, whole_name: str, where: str, sheet: Sheet, portal: Portal, context: ReadContext
) -> str:
    """Return the text that states the unit: the user's, the header's, a portal's or a title's."""
    if given := context.download.unit:
        if unit_in(given):
            return given
        raise InputError(
            f"{where}: {given!r} is not a known unit. "
            "Use one like EUR/MWh, EUR/kWh, ct/kWh, MW, kWh, kg/h, % or fraction."
        )
    if re.search(r"\b[ns]?m[23²³]|\bm/s\b|°", _words(name)):
        raise InputError(
            f"{where}: its unit cannot be converted. Convert the values and change the header, or "
            f"pick another series with {context.setting('column', 'NAME')}."
        )
    for pattern, unit in portal.units:
        # A header that the portal always writes can be misleading: CAISO's prices are under MW.
        is_own = re.fullmatch(pattern, sheet.columns[0].header, re.IGNORECASE) and "(" not in name
        if is_own or (not unit_in(name) and re.search(pattern, whole_name, re.IGNORECASE)):
            return unit
    in_title = re.search(r"\bin (\S{1,12} ?/ ?[kmg]wh)\b", sheet.preamble, re.IGNORECASE)
    may_be_price = (context.kind or kind_in(whole_name)) in (None, PRICE)
    return in_title[1] if in_title and may_be_price and not unit_in(name) else name


def _guessed_kind(
    values: Floats, name: str, unit: Unit | None, sheet: Sheet, context: ReadContext
) -> SeriesKind:
    if kind := _kind_of(unit, name):
        return kind
    by_file = kind_named(sheet.file.stem)
    if unit or context.download.capacity_mw:
        return DEMAND if by_file == DEMAND else CAPACITY_FACTOR
    is_share = np.nanmin(values) >= 0 and np.nanmax(values) <= 1
    return by_file or (CAPACITY_FACTOR if is_share else PRICE)


def _capacity_mw(
    power_mw: Floats, where: str, sheet: Sheet, portal: Portal, context: ReadContext
) -> float:
    if context.download.capacity_mw:
        return context.download.capacity_mw
    if stated := portal.stated_capacity_mw(sheet.preamble):
        context.notes.append(
            f"{sheet.file.name}: divided by {1000 * stated:,.10g} kW, its stated size."
        )
        return stated
    usual = portal.usual_capacity_kw
    if usual and 1000 * np.nanmax(power_mw) <= usual:
        context.notes.append(
            f"{sheet.file.name}: states no park size, so it is taken to be {usual:g} kW, "
            f"the default of {portal.name}."
        )
        return usual / 1000
    raise InputError(
        f"{where}: holds power, up to {np.nanmax(power_mw):,.6g} MW, and the file does not say how "
        f"large the park is. Give its peak power with {context.setting('capacity_mw', 'MW')}."
    )
