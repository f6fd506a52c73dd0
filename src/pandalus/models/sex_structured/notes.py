"""What a reader must know beside the status."""

from pandalus.models.draws import Draws
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.settings import ReferencePoints, SexStructuredSettings
from pandalus.models.wording import interval, number


def notes(draws: Draws, data: StockData, settings: SexStructuredSettings) -> list[str]:
    points, unit, mortality = settings.reference_points, settings.data.unit, settings.priors.M
    if points.basis == "number":
        status = f"Blim is {number(points.blim)} females and Btrigger {number(points.btrigger)}."
    else:
        period = data.years[data.within(points.period)]
        status = (
            f"Blim and Btrigger are {points.blim:g} and {points.btrigger:g} times the mean number "
            f"of females from {period[0]} to {period[-1]}, which is "
            f"{interval(draws['reference_females'].values, unit)}."
        )
        if (points.blim, points.btrigger) == (ReferencePoints().blim, ReferencePoints().btrigger):
            status += " These fractions are a convention, not an estimate for this stock."
    assumed = f"fixed at {mortality}" if mortality.is_fixed else f"given the prior {mortality}"
    return [
        status,
        f"Absolute numbers and harvest rates rest on natural mortality, M, which is {assumed}: a "
        "higher M gives more shrimp. Trends are firmer than levels.",
    ]
