"""Stage 2: finding the heartbeat, and taking it out of the EEG."""
