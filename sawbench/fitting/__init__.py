"""Measured against simulated: fit a device, explain the discrepancy, and calibrate the next design."""
