"""Network models for power flow, and the grid that a CGMES model describes."""
