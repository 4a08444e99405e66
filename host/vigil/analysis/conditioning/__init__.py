"""Stage 1: whole seconds at one rate, checked for faults, notched and low-passed."""
