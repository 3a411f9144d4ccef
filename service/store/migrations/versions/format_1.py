"""Format 1 of the store."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    """Create the tables, and give the store its name."""
    op.create_table(
        "counters", sa.Column("name", sa.Text, primary_key=True), sa.Column("value", sa.BigInteger, nullable=False)
    )
    op.create_table(
        "arrivals",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrived_ns", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("alive", sa.Boolean, nullable=False),
        sa.Column("accepted", sa.Integer, nullable=False),
        sa.Column("duplicates", sa.Integer, nullable=False),
        sa.Column("first_ns", sa.BigInteger),
        sa.Column("last_ns", sa.BigInteger),
    )
    op.create_index("arrivals_by_kind", "arrivals", ["kind", "alive", "id"])
    op.create_index("arrivals_by_time", "arrivals", ["arrived_ns"])
    op.create_table(
        "sources",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("last_seen_ns", sa.BigInteger),
        sa.Column("last_record_ns", sa.BigInteger),
        sa.Column("last_failure_ns", sa.BigInteger),
        sa.Column("last_failure", sa.Text),
    )
    op.create_table(
        "rejects",
        sa.Column("arrival", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("line", sa.Integer),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_table(
        "strokes",
        sa.Column("time_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrival", sa.BigInteger, nullable=False),
        sa.Column("latitude_deg", sa.Double),
        sa.Column("longitude_deg", sa.Double),
        sa.Column("peak_current_ka", sa.Double),
        sa.Column("in_cloud", sa.Boolean, nullable=False),
        sa.Column("semi_major_km", sa.Double),
        sa.Column("semi_minor_km", sa.Double),
        sa.Column("ellipse_bearing_deg", sa.Double),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fires",
        sa.Column("time_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrival", sa.BigInteger, nullable=False),
        sa.Column("latitude_deg", sa.Double),
        sa.Column("longitude_deg", sa.Double),
        sa.Column("pixel_km", sa.Double),
        sa.Column("power_mw", sa.Double),
        sa.Column("confidence", sa.Double),
        sa.Column("static", sa.Boolean, nullable=False),
        sa.Column("incident", sa.Text, nullable=False),
        sa.Column("closed", sa.Boolean, nullable=False),
        sa.Column("perimeter_wkt", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fire_index",
        sa.Column("time_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrival", sa.BigInteger, nullable=False),
        sa.Column("municipality", sa.Text, nullable=False),
        sa.Column("level", sa.Integer, nullable=False),
        sa.Column("issued_ns", sa.BigInteger),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "weather",
        sa.Column("time_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrival", sa.BigInteger, nullable=False),
        sa.Column("latitude_deg", sa.Double),
        sa.Column("longitude_deg", sa.Double),
        sa.Column("temperature_c", sa.Double),
        sa.Column("humidity_percent", sa.Double),
        sa.Column("wind_speed_m_s", sa.Double),
        sa.Column("wind_from_deg", sa.Double),
        sa.Column("rain_mm", sa.Double),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "faults",
        sa.Column("time_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("arrival", sa.BigInteger, nullable=False),
        sa.Column("circuit", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("automatic", sa.Boolean, nullable=False),
        sa.Column("restored_ns", sa.BigInteger),
        sa.Column("voltage_kv", sa.Double),
        sa.Column("length_km", sa.Double),
        sa.Column("outage", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "documents", sa.Column("version", sa.Text, primary_key=True), sa.Column("body", sa.LargeBinary, nullable=False)
    )
    op.create_table(
        "snapshots",
        sa.Column("arrival", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "studies",
        sa.Column("arrival", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("snapshot", sa.BigInteger, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "orders",
        sa.Column("arrival", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time_ns", sa.BigInteger, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("contingency", sa.Text, nullable=False),
        sa.Column("operator", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("until_ns", sa.BigInteger),
    )
    op.create_table(
        "head",
        sa.Column("instance", sa.Text, primary_key=True),
        sa.Column("cycle", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    op.create_table(
        "cycles",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("at_ns", sa.BigInteger, nullable=False),
        sa.Column("last_arrival", sa.BigInteger, nullable=False),
        sa.Column("setup", sa.Text, nullable=False),
        sa.Column("study", sa.BigInteger),
        sa.Column("quality", sa.Text, nullable=False),
        sa.Column("expected_faults", sa.Double, nullable=False),
        sa.Column("risk", sa.Double),
        sa.Column("state", sa.LargeBinary),
    )
    op.create_index("cycles_by_time", "cycles", ["at_ns"])
    op.create_table(
        "changes",
        sa.Column("rule", sa.Text, primary_key=True),
        sa.Column("sequence", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time_ns", sa.BigInteger, nullable=False),
        sa.Column("contingency", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("probability", sa.Double, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
    )
    op.create_table(
        "indices",
        sa.Column("at_ns", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("destination", sa.Text, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("event", sa.LargeBinary, nullable=False),
        sa.Column("created_ns", sa.BigInteger, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("outbox_by_destination", "outbox", ["destination", "id"])
    op.execute("INSERT INTO counters (name, value) VALUES ('arrival', 0)")
    op.execute(
        sa.text("INSERT INTO head (instance, cycle, state) VALUES (:name, 0, '{}')").bindparams(name=str(uuid.uuid4()))
    )
