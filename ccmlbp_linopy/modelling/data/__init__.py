"""An instance as the arrays that a spec reads."""
