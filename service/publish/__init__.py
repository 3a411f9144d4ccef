"""What leaves the service: messages, their relay, and contingency lists for an EMS."""
