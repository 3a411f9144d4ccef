"""What a contingency would do to the network, by power flow."""
