"""Time, as the horizontal axis of a chart."""

from datetime import UTC

import altair as alt

from instances.model.clock import Clock

_DATE_LABEL = "utcFormat(datum.value, utchours(datum.value) + utcminutes(datum.value) ? '%H:%M' : '%a %d %b')"


class TimeAxis:
    """Periods, or dates if there is a clock. Dates are drawn as UTC, so no viewer's zone shifts them."""

    def __init__(self, clock: Clock | None) -> None:
        self._clock = clock

    def at(self, period: int) -> float:
        if self._clock is None:
            return period
        return self._clock.moment(period).replace(tzinfo=UTC).timestamp() * 1000

    def x(self, field: str, labels: bool = True, title: bool = False) -> alt.X:
        scale = alt.Scale(nice=False, type="utc" if self._clock else "linear")
        if self._clock is None:
            axis = alt.Axis(labels=labels, tickMinStep=1)
            return alt.X(f"{field}:Q", scale=scale, axis=axis, title="period" if title else None)
        axis = alt.Axis(labels=labels, labelExpr=_DATE_LABEL, tickCount=10)
        return alt.X(f"{field}:T", scale=scale, axis=axis, title=None)
