"""Stage 4: amplitudes, spectra and features of the cleaned EEG. Nothing here decides."""
