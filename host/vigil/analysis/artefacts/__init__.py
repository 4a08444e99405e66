"""Stage 3: the ventilator, the room and its machines."""
