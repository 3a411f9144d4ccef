"""The live functions, run over files or over a store."""
