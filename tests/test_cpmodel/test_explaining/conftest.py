import math

import pytest


@pytest.fixture(autouse=True)
def counted_work_alone(monkeypatch):
    """On a busy machine the clock would cut an explanation short."""
    monkeypatch.setattr("cpmodel.explaining.budget._GRACE", math.inf)
