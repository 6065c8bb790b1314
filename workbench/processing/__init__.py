"""What is done to traces: filters, gain and first-break picking."""
