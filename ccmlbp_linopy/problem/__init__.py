"""The problem itself: instances, packings, results and the verifier. Imports no solver."""
