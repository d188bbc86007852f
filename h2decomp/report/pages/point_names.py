"""Names the variants of an experiment in words, in place of the keys that were typed."""

import re

from h2decomp.experiments.results import Point, Survey
from h2decomp.report.labels import Labels

POLICIES = {
    "average_scenario": "Average year",
    "pessimistic_expert": "Pessimistic expert",
    "risk_neutral": "Risk-neutral",
    "risk_neutral_no_resale": "Risk-neutral without resale",
    "risk_averse": "Risk-averse",
    "risk_averse_no_resale": "Risk-averse without resale",
    "risk_averse_one_demand": "Risk-averse on one demand",
    "context_a": "No subsidy",
    "context_b": "Subsidised",
    "context_c": "Subsidised and all green",
    **{period: f"{period.capitalize()} matching" for period in ("hourly", "monthly", "yearly")},
}


def with_points_in_words(experiment: Survey) -> Survey:
    labels, names = Labels(experiment.study), dict[str, str]()
    taken = {point.name for point in experiment.points}
    for point in experiment.points:
        name = _name(point, experiment, labels)
        names[point.name] = point.name if name in taken else name
        taken.add(name)
    # A warning that not all points raised starts with the names of those that did.
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    at_start = re.compile(rf"(?:^|(?<=; ))({any_name})(?=; |: | and \d)")

    def renamed(point: Point) -> Point:
        texts = {"method": labels.in_text(point.method), "name": names[point.name]}
        return point.model_copy(
            update=texts | {"error": point.error and labels.in_text(point.error)}
        )

    metrics = [
        one.model_copy(update={"baseline": names[one.baseline], "policy": names[one.policy]})
        for one in experiment.metrics
    ]
    warnings = [at_start.sub(lambda found: names[found[0]], one) for one in experiment.warnings]
    points = list(map(renamed, experiment.points))
    return experiment.model_copy(
        update={"points": points, "metrics": metrics, "warnings": warnings}
    )


def _name(point: Point, experiment: Survey, labels: Labels) -> str:
    if experiment.kind == "comparison":
        is_own = point.name in experiment.study.policy
        return point.name if is_own else POLICIES.get(point.name, point.name)
    if experiment.kind == "frontier":
        return f"{100 * point.settings['risk.beta']:.6g} % weight"
    settings = (labels.setting(key, value) for key, value in point.settings.items())
    return ", ".join(settings) or "The study as it is"
