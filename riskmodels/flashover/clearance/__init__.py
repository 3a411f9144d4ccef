"""The electrical distance between a live conductor and a person or object (IEC 61865:2001)."""
