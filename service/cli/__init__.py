"""The faultcast command, one module per subcommand."""
