"""Matplotlib figures for export, reports and notebooks. None of them touches pyplot's state."""
