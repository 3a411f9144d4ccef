"""Feed formats, one module each, behind one table of formats."""
