"""Named sets of green rules. A preset fills in the keys of `[green]` that a study leaves out."""

from dataclasses import dataclass
from typing import Any, Literal

PresetName = Literal[
    "eu_until_2029", "eu_from_2030",
    "us_45v_tier_1", "us_45v_tier_2", "us_45v_tier_3", "us_45v_tier_4",
    "uk",
]  # fmt: skip


@dataclass(frozen=True)
class Preset:
    keys: dict[str, Any]
    leaves_out: str
    currency: str | None = None
    """The currency of its amounts of money, if it has any."""
    subsidy_per_kg: float | None = None

    def values(self, kg_per_mwh: float) -> dict[str, Any]:
        paid = self.subsidy_per_kg
        return self.keys | ({} if paid is None else {"subsidy": paid * kg_per_mwh})


def _eu(period: str) -> Preset:
    # 70 % below 94 g/MJ, at 120 MJ/kg.
    keys = {"matching": period, "emission_period": period, "emission_limit_kg_per_kg": 3.384}
    return Preset(
        keys | {"low_price_per_mwh": 20.0},
        "the age, aid and place of each park (set its qualifies), the carbon price in the "
        "threshold of cheap hours, and transport (set green.other_emissions_kg_per_kg)",
        "EUR",
    )


# The law says "under" for all but the last limit. Credits are before inflation.
_45V_TIERS = [(0.4499, 3.0), (1.4999, 1.0), (2.4999, 0.75), (4.0, 0.6)]


def _us(tier: int) -> Preset:
    (limit, credit), *lower = _45V_TIERS[tier - 1 :]
    keys = {"basis": "emissions", "matching": "hourly", "emission_period": "yearly"}
    tiers = [{"limit_kg_per_kg": most, "subsidy_per_kg": paid} for most, paid in lower]
    return Preset(
        keys | {"emission_limit_kg_per_kg": limit, "lower_tiers": tiers},
        "the credit's ten-year term (set green.subsidy_years) and its inflation, the labour rules, "
        "the age and region of each park, and the yearly matching that is allowed until 2029",
        "USD",
        credit,
    )


PRESETS: dict[str, Preset] = {
    "eu_until_2029": _eu("monthly"),
    "eu_from_2030": _eu("hourly"),
    **{f"us_45v_tier_{tier}": _us(tier) for tier in (1, 2, 3, 4)},
    "uk": Preset(
        {
            "basis": "emissions",
            "matching": "hourly",
            "emission_period": "monthly",
            "emission_limit_kg_per_kg": 2.4,
        },
        "matching by the half hour, the reference pressure and purity, and the revenue support",
    ),
}


def preset_values(name: object, kg_per_mwh: float) -> dict[str, Any]:
    """The keys that a preset sets. An unknown name sets none, and the schema then refuses it."""
    preset = PRESETS.get(name.strip().lower()) if isinstance(name, str) else None
    return preset.values(kg_per_mwh) if preset else {}
