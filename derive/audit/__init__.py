"""From a printed claim to a verdict, with a witness and a correction."""
