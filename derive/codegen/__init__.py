"""From a derivation to a straight-line program, and from that to the text of a module."""
