"""The view of the plant that a user's own component is given. This is a public interface."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from h2decomp.plant.builder import ModelBuilder, Node, OfScenario

Balance = Literal["power", "hydrogen"]
_NODES = {"power": Node.SITE, "hydrogen": Node.HYDROGEN}


class PlantModel:
    """One scenario of the plant, as Pyomo expressions. Hourly values are lists, one an hour.

    h2decomp makes this object and passes it to the function of a `[component.NAME]` table.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> def add_to_plant(block, plant, most_hours):
    ...     used_mwh = sum(plant.flow("electrolysis_mw"))
    ...     block.cap = pyo.Constraint(expr=used_mwh <= most_hours * plant.size("electrolyser_mw"))
    """

    def __init__(
        self,
        builder: ModelBuilder,
        sizes: Mapping[str, Any],
        series: Mapping[str, OfScenario],
        on_cost: Callable[[list[Any]], None],
    ) -> None:
        self._builder, self._sizes, self._series, self._on_cost = builder, sizes, series, on_cost
        self.hours: range = builder.hours
        """The scenario's hours, from 0. Index hourly variables by it."""

    def size(self, name: str) -> Any:
        """The variable of one of the component's sizes, or of a key of the plan's `design`."""
        return _named(self._sizes, name, "size")

    def flow(self, name: str) -> list[Any]:
        """One of the plant's hourly flows, such as `electrolysis_mw` or `grid_draw_mw`."""
        return list(_named(self._builder.series, name, "flow"))

    def series(self, name: str) -> list[Any]:
        """`price` or one of the component's series, to add or compare. See `times` to multiply."""
        return self._builder.given(_named(self._series, name, "series"))

    def times(self, name: str, hourly: Any) -> list[Any]:
        """For each hour, the series `name` times a variable or an expression of variables."""
        return self._builder.scaled(self._listed(hourly), _named(self._series, name, "series"))

    def use(self, balance: Balance, hourly_mw: Any) -> None:
        """Take `power` from the site, or `hydrogen` from the plant, in each hour."""
        self._builder.use(_named(_NODES, balance, "balance"), self._listed(hourly_mw))

    def supply(self, balance: Balance, hourly_mw: Any) -> None:
        """Give `power` to the site, or `hydrogen` to the plant, in each hour."""
        self._builder.supply(_named(_NODES, balance, "balance"), self._listed(hourly_mw))

    def add_cost(self, hourly: Any) -> None:
        """Add a cost for each hour, or a single one for the scenario. Income is a negative cost."""
        only_last = [0.0] * (len(self.hours) - 1) + [hourly]
        self._on_cost(only_last if _is_single(hourly) else self._listed(hourly))

    def _listed(self, hourly: Any) -> list[Any]:
        if _is_single(hourly):
            return [hourly] * len(self.hours)
        if hasattr(hourly, "keys") and set(hourly.keys()) == set(self.hours):
            return [hourly[hour] for hour in self.hours]  # it may have been filled in any order
        listed = list(hourly.values() if callable(getattr(hourly, "values", None)) else hourly)
        if len(listed) != len(self.hours):
            raise ValueError(f"there are {len(listed):,} values for {len(self.hours):,} hours.")
        return listed


def _is_single(value: Any) -> bool:
    # Pyomo's scalar components can be iterated too.
    is_scalar = hasattr(value, "is_indexed") and not value.is_indexed()
    return is_scalar or not isinstance(value, Iterable)


def _named(known: Mapping[str, Any], name: str, what: str) -> Any:
    if name not in known:
        raise ValueError(f"there is no {what} {name!r}. Use one of {', '.join(known)}.")
    return known[name]
