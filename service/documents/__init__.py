"""What the command line, REST and Kafka say, as JSON-ready dictionaries."""
