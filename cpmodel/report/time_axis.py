"""Time, as the horizontal axis of a chart."""

from datetime import UTC

import altair as alt

from instances.model.clock import Clock

_DAY = "utcFormat(datum.value, '%a %d %b')"
_DATE_LABEL = (
    f"utchours(datum.value) + utcminutes(datum.value) ? [utcFormat(datum.value, '%H:%M'), {_DAY}] : {_DAY}"
)
_TICKS = "ceil(plot_width / 100)"


class TimeAxis:
    """Periods, or dates if there is a clock. Dates are drawn as UTC, so no viewer's zone shifts them.

    It reads two signals of the chart: `shown`, the first and last time in view, and `plot_width`.
    """

    def __init__(self, clock: Clock | None) -> None:
        self._clock = clock

    def at(self, period: int) -> float:
        if self._clock is None:
            return period
        return self._clock.moment(period).replace(tzinfo=UTC).timestamp() * 1000

    def x(self, field: str, labels: bool = True, title: bool = False) -> alt.X:
        scale = alt.Scale(domain=alt.ExprRef("shown"), nice=False, type="utc" if self._clock else "linear")
        if self._clock is None:
            axis = alt.Axis(labels=labels, tickMinStep=1, tickCount=alt.ExprRef(_TICKS))
            return alt.X(f"{field}:Q", scale=scale, axis=axis, title="period" if title else None)
        axis = alt.Axis(
            labels=labels, labelExpr=_DATE_LABEL, tickCount=alt.ExprRef(_TICKS), labelSeparation=6
        )
        return alt.X(f"{field}:T", scale=scale, axis=axis, title=None)
