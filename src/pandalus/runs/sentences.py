"""The stock's status in plain sentences, for the terminal and the report."""

import re
from typing import Any

from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.models.status import limit_levels
from pandalus.models.wording import interval, listing, percent


def limit_labels(model: Model[Any]) -> dict[str, str]:
    """By name, each reference point with what it is measured against: "Blim (0.3 Bmsy)"."""
    levels = limit_levels(model.reference_points, model.indicators)
    return {
        p.name: f"{p.label} ({levels[p.name]})" if p.name in levels else p.label
        for p in model.reference_points
    }


def status_sentences(model: Model[Any], draws: Draws) -> list[str]:
    sentences = []
    if model.settings.sampling.prior_only:
        sentences.append("This run shows the priors alone: no observation was fitted.")
    labels = {indicator.quantity: indicator for indicator in model.indicators}
    limits = limit_labels(model)
    for name in dict.fromkeys([*labels, *(point.quantity for point in model.reference_points)]):
        year = draws[name].years[-1]
        if name in labels and labels[name].kind == "pressure":
            year = min(year, model.last_catch_year)
        last = draws[name].at(year)
        risks = listing(
            f"{point.side} {limits[point.name]} is {percent(point.crossed(last).mean())}"
            for point in model.reference_points
            if point.quantity == name
        )
        if name not in labels:
            sentences.append(f"In {year} the risk of being {risks}.")
            continue
        when = "At the start of" if labels[name].kind == "stock" else "In"
        # Words lose their capital in a sentence; symbols such as B/Bmsy and Fmax keep it.
        subject = re.sub(r"^[A-Z][a-z]{4,}\b", lambda word: word[0].lower(), labels[name].label)
        sentence = f"{when} {year}, {subject} is {interval(last)}."
        sentences.append(f"{sentence} The risk of being {risks}." if risks else sentence)
    return sentences
