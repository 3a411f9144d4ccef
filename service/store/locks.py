"""The numbers of PostgreSQL's advisory locks. Replicas of every release must agree on them."""

MIGRATION = 0x6661756C74
LEADER = 0x6C656164
# Shared by a copy and exclusive for work on TimescaleDB's chunks, which an older snapshot would see half done.
CHUNKS = 0x6368756E6B
