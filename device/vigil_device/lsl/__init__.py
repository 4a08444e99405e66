"""Lab Streaming Layer, which most research amplifiers publish. Only `receiver` needs the library."""
