"""Operators' overrides and consents, as arrivals like any other."""

import numpy as np
import sqlalchemy as sa

from riskmodels.orders import LONGEST_OVERRIDE, Consent, Orders, Override
from service.store.arrivals import Arrival, log_arrival, next_arrival
from service.store.schema import orders

KIND = "order"


def put_order(connection: sa.Connection, order: Override | Consent) -> int:
    """Record an order, and return its arrival number. An override that ends as it starts cancels the one before."""
    arrival = next_arrival(connection)
    row: dict[str, object] = {"arrival": arrival, "contingency": order.contingency, "operator": order.operator}
    if isinstance(order, Override):
        given = order.since
        row |= {"action": order.force, "reason": order.reason, "until_ns": order.until}
    else:
        given = order.time
        row |= {"action": order.action, "reason": "", "until_ns": None}
    log_arrival(connection, Arrival(arrival, given, KIND, order.operator))
    connection.execute(orders.insert(), row | {"time_ns": given})
    return arrival


def get_orders(connection: sa.Connection, up_to: int, at: np.datetime64) -> Orders:
    """Return the orders among the arrivals up to a number that are recent enough to matter at a moment."""
    query = sa.select(orders).where(orders.c.arrival <= up_to, orders.c.time_ns >= at - LONGEST_OVERRIDE)
    rows = connection.execute(query.order_by(orders.c.arrival)).all()
    return Orders(
        overrides=tuple(
            Override(row.contingency, row.action, row.operator, row.reason, row.time_ns, row.until_ns)
            for row in rows
            if row.until_ns is not None
        ),
        consents=tuple(
            Consent(row.contingency, row.action, row.operator, row.time_ns) for row in rows if row.until_ns is None
        ),
    )
